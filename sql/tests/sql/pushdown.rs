//! Random predicates give the same rows with pushdown as on a plain table in memory.

use std::sync::Arc;

use colstore::{Indexing, Options};
use flow::synthetic::awkward;
use flow::{Batch, Field, Value};
use netfli_sql::Flows;
use netfli_sql::datafusion::arrow::array::AsArray;
use netfli_sql::datafusion::arrow::datatypes::UInt64Type;
use netfli_sql::datafusion::catalog::MemTable;
use netfli_sql::datafusion::physical_plan::{collect, displayable};
use netfli_sql::datafusion::prelude::SessionContext;
use rand::prelude::*;

use crate::desk;

const NUMBERS: [Field; 9] = [
    Field::START_MS,
    Field::END_MS,
    Field::DURATION_MS,
    Field::DST_PORT,
    Field::PROTO,
    Field::PACKETS,
    Field::BYTES,
    Field::FLOWS,
    Field::IN_IF,
];

struct Writer<'a> {
    dice: StdRng,
    flows: &'a Batch,
}

impl<'a> Writer<'a> {
    fn pick<T: Copy>(&mut self, among: &[T]) -> T {
        *among.choose(&mut self.dice).unwrap()
    }

    fn stored(&mut self, field: Field) -> Option<Value<'a>> {
        self.flows.get(field, self.dice.random_range(0..self.flows.rows()))
    }

    /// At or next to a value that a flow has.
    fn near(&mut self, field: Field) -> i128 {
        i128::from(self.stored(field).and_then(Value::as_int).unwrap_or(1))
            + self.pick(&[-1, 0, 0, 0, 1])
    }

    fn number(&mut self, field: Field) -> String {
        let near = self.near(field).min(u64::MAX.into());
        match self.dice.random_range(0..12) {
            0 => format!("{near}.5"),
            1 => format!("cast('{near}.25' as decimal(24, 2))"),
            2 => self
                .pick(&["-3", "0", "null", "1e6", "9223372036854775807", "18446744073709551615"])
                .into(),
            _ => near.to_string(),
        }
    }

    fn time(&mut self, field: Field) -> String {
        let ms = self.near(field).clamp(0, i128::from(i64::MAX) / 1_000_000);
        let time =
            jiff::Timestamp::from_nanosecond(ms * 1_000_000 + self.pick(&[0, 0, 500_000])).unwrap();
        match self.dice.random_range(0..3) {
            0 => format!("'{time}'"),
            1 => format!("timestamptz '{time}'"),
            _ => format!("timestamp '{}'", time.strftime("%F %T%.f")),
        }
    }

    fn address(&mut self, field: Field) -> std::net::IpAddr {
        match self.stored(field) {
            Some(Value::Addr(address)) => address,
            _ => self.pick(&["0.0.0.0", "::"]).parse().unwrap(),
        }
    }

    fn test(&mut self) -> String {
        let (op, not) = (self.pick(&["=", "<>", "<", "<=", ">", ">="]), self.pick(&["", "not"]));
        let (number, ip) =
            (self.pick(&NUMBERS), self.pick(&[Field::SRC_IP, Field::DST_IP, Field::NEXT_HOP]));
        match self.dice.random_range(0..14) {
            0 | 1 => format!("{number} {op} {}", self.number(number)),
            2 => format!("{} {op} {number}", self.number(number)),
            3 => format!(
                "{number} {not} between {} and {}",
                self.number(number),
                self.number(number)
            ),
            4 => {
                format!("{number} {not} in ({})", [(); 5].map(|()| self.number(number)).join(", "))
            }
            5 => format!("{} is {not} null", self.pick(&[number, ip, Field::USER_NAME])),
            6 => format!("start_time {op} {}", self.time(Field::START_MS)),
            7 => format!(
                "{ip} {} '{}'",
                self.pick(&["=", "<>", op]),
                self.address(ip).to_string().to_uppercase()
            ),
            8 => format!(
                "{ip} {not} in ('{}')",
                [(); 5].map(|()| self.address(ip).to_string()).join("', '")
            ),
            9 | 10 => {
                let address = self.address(ip);
                let bits = self.dice.random_range(0..=if address.is_ipv4() { 32 } else { 128 });
                format!("in_subnet({ip}, '{address}/{bits}')")
            }
            11 => format!("has_flags(tcp_flags, '{}')", self.pick(&["S", "sa", "F", "CE", ""])),
            12 => {
                let name = match self.stored(Field::USER_NAME) {
                    Some(Value::Bytes(name)) => String::from_utf8_lossy(name).replace('\'', "''"),
                    _ => String::new(),
                };
                format!("user_name {} '{name}'", self.pick(&["=", "<>", op]))
            }
            _ => self.pick(&["src_port % 2 = 0", "src_port < dst_port", "src_ip like '1%'"]).into(),
        }
    }

    fn predicate(&mut self, depth: u32) -> String {
        match self.dice.random_range(0..if depth == 0 { 1 } else { 4 }) {
            0 => self.test(),
            1 => format!("not ({})", self.predicate(depth - 1)),
            2 => format!("({}) and ({})", self.predicate(depth - 1), self.predicate(depth - 1)),
            _ => format!("({}) or ({})", self.predicate(depth - 1), self.predicate(depth - 1)),
        }
    }
}

/// The numbers of the rows that pass, and the plan.
async fn passing(context: &SessionContext, table: &str, predicate: &str) -> (Vec<u64>, String) {
    let rows = context.sql(&format!("select flow_id from {table} where {predicate}")).await;
    let plan = rows.expect(predicate).create_physical_plan().await.expect(predicate);
    let shown = displayable(&*plan).indent(false).to_string();
    let batches = collect(plan, context.task_ctx()).await.expect(predicate);
    let ids =
        batches.iter().flat_map(|it| it.column(0).as_primitive::<UInt64Type>().values().to_vec());
    let mut ids: Vec<_> = ids.collect();
    ids.sort_unstable();
    (ids, shown)
}

#[tokio::test(flavor = "multi_thread")]
async fn pushdown_changes_no_result() {
    const SEEDS: u64 = 10;
    const PREDICATES: u64 = 60;
    let (mut pushed, mut telling) = (0, 0);
    for seed in 0..SEEDS {
        let mut flows = desk::traffic(seed, 1500);
        (0..3).for_each(|part| flows.append(&awkward(3 * seed + part, 1500)));
        flows.insert(Field::FLOW_ID, (0..flows.rows() as u64).collect::<Vec<_>>().into());
        let (folder, context) = (tempfile::tempdir().unwrap(), SessionContext::new());
        let index = if seed % 2 == 0 { Indexing::Exact } else { Options::DEFAULT.index };
        desk::write(folder.path(), &flows, 4, Options::DEFAULT.with_index(index));
        let zone = ["UTC", "+05:30", "Asia/Tokyo"][seed as usize % 3];
        Flows::open([folder.path()]).unwrap().in_zone(zone).unwrap().register(&context).unwrap();
        let all = context.table("flows").await.unwrap().collect().await.unwrap();
        let plain = MemTable::try_new(all[0].schema(), vec![all]).unwrap();
        context.register_table("plain", Arc::new(plain)).unwrap();

        let mut writer = Writer { dice: StdRng::seed_from_u64(seed), flows: &flows };
        for _ in 0..PREDICATES {
            let predicate = writer.predicate(3);
            let (expected, _) = passing(&context, "plain", &predicate).await;
            let (found, plan) = passing(&context, "flows", &predicate).await;
            assert!(
                found == expected,
                "seed {seed}: {} rows for {}: {predicate}\n{plan}",
                found.len(),
                expected.len()
            );
            pushed += u64::from(plan.contains("filter="));
            telling += u64::from((1..flows.rows()).contains(&found.len()));
        }
    }
    assert!(pushed.min(telling) > SEEDS * PREDICATES / 2, "{pushed} pushed, {telling} telling");
}
