//! The table and its functions, from Rust.

use colstore::{Disk, Effort, Log, Options};
use flow::{BatchBuilder, Field, Value};
use netfli_sql::Flows;
use netfli_sql::datafusion::arrow::util::display::array_value_to_string;
use netfli_sql::datafusion::common::stats::Precision;
use netfli_sql::datafusion::physical_plan::statistics::{StatisticsArgs, StatisticsContext};
use netfli_sql::datafusion::prelude::{SessionConfig, SessionContext};

use crate::desk::{self, Desk};

fn open(desk: &Desk) -> SessionContext {
    let context = SessionContext::new_with_config(SessionConfig::new().with_target_partitions(3));
    Flows::open([desk.path("a")]).unwrap().register(&context).unwrap();
    context
}

/// The cells, with spaces between them.
pub(crate) async fn answer(context: &SessionContext, statement: &str) -> String {
    let mut cells = Vec::new();
    for batch in context.sql(statement).await.unwrap().collect().await.unwrap() {
        for row in 0..batch.num_rows() {
            cells.extend(batch.columns().iter().map(|it| array_value_to_string(it, row).unwrap()));
        }
    }
    cells.join(" ")
}

#[tokio::test]
async fn values_have_their_types_and_absent_ones_are_null() {
    let (desk, mut flows) = (Desk::new(), BatchBuilder::new());
    for (field, value) in [
        (Field::START_MS, Value::Int(1_736_899_200_123)),
        (Field::END_MS, Value::Int(1_736_899_200_100)),
        (Field::SRC_IP, Value::Addr("2001:db8::1".parse().unwrap())),
        (Field::BYTES, Value::Int(u64::MAX)),
        (Field::RECEIVED_MS, Value::Int(u64::MAX)),
        (Field::SRC_MAC, Value::Int(0x1b_210a_0b0c)),
        (Field::USER_NAME, Value::Bytes(b"Zo\xeb")),
        (Field::element(0, 95), Value::Bytes(&[1, 2])),
    ] {
        flows.set(field, value);
    }
    flows.end_row();
    desk::write(&desk.path("a"), &flows.finish(), 1, Options::default());
    let context = open(&desk);
    for (selected, expected) in [
        ("start_time, start_ms / 1000", "2025-01-15T00:00:00.123Z 1736899200"),
        ("end_ms - start_ms, duration_ms, flows", "-23 0 1"),
        ("bytes, received_ms", "18446744073709551615 9223372036854775807"),
        (
            "src_ip, src_ip = '2001:0DB8:0::1', dst_ip is null, tos is null",
            "2001:db8::1 true true true",
        ),
        ("src_mac, user_name, ie_95", "00:1b:21:0a:0b:0c Zo\u{fffd} 258"),
        (
            "subnet(src_ip, 32), subnet(src_ip, 24, 16), subnet('10.1.2.3', 64)",
            "2001:db8::/32 2001::/16 10.1.2.3/32",
        ),
        ("subnet('10.1.2.3', 16, 48), subnet(dst_ip, 8) is null", "10.1.0.0/16 true"),
        ("in_subnet(src_ip, '2001::/16'), in_subnet(src_ip, '0.0.0.0/0')", "true false"),
        ("in_subnet(dst_ip, '::/0') is null, proto_name(proto) is null", "true true"),
        ("proto_name(6), proto_name(253), proto_number('Udp')", "TCP 253 17"),
        ("flag_names(18), has_flags(18, 'sa'), has_flags(2, 'SA')", "...A..S. true false"),
    ] {
        assert_eq!(answer(&context, &format!("select {selected} from flows")).await, expected);
    }
}

#[tokio::test]
async fn addresses_of_both_families_are_spelt_as_everywhere() {
    let (desk, mut flows) = (Desk::new(), desk::traffic(0, 3000));
    (0..8).for_each(|seed| flows.append(&flow::synthetic::awkward(seed, 1000)));
    desk::write(&desk.path("a"), &flows, 2, Options::default());
    let spelt = |row| Some(flows.get(Field::SRC_IP, row)?.display(flow::Kind::Address).to_string());
    let mut expected: Vec<_> =
        (0..flows.rows()).map(|row| spelt(row).unwrap_or("-".into())).collect();
    expected.sort();
    let found = answer(&open(&desk), "select coalesce(src_ip, '-') from flows order by 1").await;
    assert!(found == expected.join(" ") && found.contains(':') && found.contains('-'));
}

#[tokio::test]
async fn explain_shows_what_was_pushed_down() {
    let desk = Desk::new();
    desk.archive("a", 1, 20_000);
    let context = open(&desk);
    for (rest, shown) in [
        ("limit 7", "columns=[bytes], limit=7, segments=4 of 4"),
        (
            "where src_ip = '2001:DB8:1::1' or dst_port = 53",
            "filter=(dst_port = 53 or src_ip in 2001:db8:1::1/128)",
        ),
        ("where in_subnet(dst_ip, '10.0.0.0/8')", "filter=dst_ip in 10.0.0.0/8"),
        ("where bytes > 1000", "filter=bytes >= 1001"),
        ("where bytes > 1e3", "filter=bytes >= 1001"),
        ("where proto = proto_number('udp')", "filter=proto = 17"),
        (
            "where not has_flags(tcp_flags, 'A')",
            "filter=(not tcp_flags has bits 0x10 and tcp_flags present)",
        ),
        (
            "where start_time >= '2025-01-15 23:00:00'",
            "filter=start_ms >= 1736982000000, segments=1 of 4",
        ),
        ("where start_time >= '2025-01-15 23:00'", "filter=start_ms >= 1736982000000,"),
        ("where '2025-01-16T01:00+02:00' < start_time", "filter=start_ms >= 1736982000001,"),
        ("where start_time < timestamp '2025-01-15 23:00'", "filter=start_ms <= 1736981999999,"),
        (
            "where start_time between '2025-01-15 22:59' and '2025-01-15 23:00Z'",
            "filter=(start_ms >= 1736981940000 and start_ms <= 1736982000000)",
        ),
        ("where start_time < now() - interval '1 day'", "filter=start_ms <= "),
    ] {
        let plan = answer(&context, &format!("explain select bytes from flows {rest}")).await;
        assert!(plan.contains(shown) && !plan.contains("FilterExec"), "{rest}: {plan}");
    }
}

#[tokio::test]
async fn the_planner_knows_the_rows_from_the_manifest_and_the_synopses() {
    let desk = Desk::new();
    desk.archive("a", 2, 20_000);
    let context = open(&desk);
    let rows = async |statement: &str| {
        let plan = context.sql(statement).await.unwrap().create_physical_plan().await.unwrap();
        StatisticsContext::new().compute(&*plan, &StatisticsArgs::new()).unwrap().num_rows
    };
    assert_eq!(rows("select bytes from flows").await, Precision::Exact(20_000));
    let counted: usize =
        answer(&context, "select count(*) from flows where dst_port = 53").await.parse().unwrap();
    let Precision::Inexact(guess) = rows("select bytes from flows where dst_port = 53").await
    else {
        panic!()
    };
    assert!(guess.abs_diff(counted) < counted / 4 && counted < 10_000, "{guess} for {counted}");
}

#[tokio::test]
async fn a_limit_gives_just_so_many_rows() {
    let desk = Desk::new();
    desk.archive("a", 3, 20_000);
    let context = open(&desk);
    for (rest, rows) in
        [("limit 7", "7"), ("limit 30000", "20000"), ("where proto = 6 limit 5 offset 9", "5")]
    {
        assert_eq!(
            answer(&context, &format!("select count(*) from (select bytes from flows {rest})"))
                .await,
            rows
        );
    }
}

#[tokio::test]
async fn a_plan_keeps_its_snapshot_while_the_archive_changes() {
    let desk = Desk::new();
    desk.archive("a", 4, 8000);
    let context = open(&desk);
    let count = context.sql("select bytes from flows").await.unwrap();
    let plan = count.create_physical_plan().await.unwrap();
    context.deregister_table("flows").unwrap();

    desk.archive("a", 5, 1000);
    let storage = Disk::open(desk.path("a"));
    assert!(colstore::compact(&storage, Options::default(), Effort::Full).unwrap().merged >= 4);
    let batches =
        netfli_sql::datafusion::physical_plan::collect(plan, context.task_ctx()).await.unwrap();
    assert_eq!(batches.iter().map(|it| it.num_rows()).sum::<usize>(), 8000);
}

#[tokio::test]
async fn flows_in_a_collectors_log_are_seen() {
    let desk = Desk::new();
    desk.archive("a", 6, 1000);
    let mut log = Log::open(Disk::open(desk.path("a"))).unwrap();
    (7..10).for_each(|seed| log.append(&desk::traffic(seed, 100)).map(drop).unwrap());
    assert_eq!(answer(&open(&desk), "select sum(flows) from flows").await, "1300");
}
