//! Groups that are pushed down are those of a plain table in memory.

use std::sync::Arc;

use colstore::{Disk, Options, SummaryOptions, Writer};
use flow::Field;
use flow::synthetic::awkward;
use netfli_sql::Flows;
use netfli_sql::datafusion::catalog::MemTable;
use netfli_sql::datafusion::prelude::{SessionConfig, SessionContext};

use crate::desk;
use crate::table::answer;

/// Each statement, and what its plan shows of the scan if `flows` is not stored.
const STATEMENTS: [(&str, &str); 9] = [
    (
        "select dst_ip, sum(bytes) n from $ group by 1 order by n desc, dst_ip limit 10",
        "groups=[dst_ip]",
    ),
    (
        "select src_ip, dst_ip, count(*) n from $ group by 1, 2 order by n desc, 1, 2 limit 200",
        "order=flows",
    ),
    (
        "select count(*), src_ip from $ where dst_port = 53 group by 2 order by 1 desc, 2 desc limit 3",
        "order=flows",
    ),
    (
        "select proto, min(start_time), max(end_ms), sum(out_bytes), count(*) from $ group by 1 order by 1",
        "groups=[proto]",
    ),
    (
        "select src_ip, sum(packets) n from $ group by 1 having sum(bytes) < 900 order by n desc, 1 limit 5",
        "groups=[src_ip]",
    ),
    (
        "select dst_port, sum(packets) n from $ group by 1 order by n, 1 limit 5 offset 2",
        "groups=[dst_port]",
    ),
    (
        "select tcp_flags, sum(flows) n from $ group by 1 order by n desc, 1 limit 2 offset 1",
        "limit=3",
    ),
    (
        "select dst_ip, max(bytes), count(src_port) from $ group by 1 order by 2 desc, 1 limit 5",
        "columns=",
    ),
    (
        "select dst_ip, count(*) from $ where src_ip like '10.%' group by 1 order by 2 desc, 1 limit 5",
        "columns=",
    ),
];

#[tokio::test(flavor = "multi_thread")]
async fn pushing_groups_down_changes_no_result() {
    for is_awkward in [false, true] {
        let mut flows = desk::traffic(1, 6000);
        flows.remove(Field::FLOWS);
        if is_awkward {
            let mut more = awkward(1, 1500);
            for field in [Field::PACKETS, Field::BYTES, Field::OUT_BYTES, Field::FLOWS] {
                // Sums past 2^64 saturate in a group, and wrap around in DataFusion.
                let Some(mut column) = more.remove(field) else { continue };
                column.ints_mut().iter_mut().for_each(|value| *value %= 1 << 40);
                more.insert(field, column);
            }
            flows.append(&more);
        }
        let folder = tempfile::tempdir().unwrap();
        desk::write(
            folder.path(),
            &flows,
            4,
            Options::DEFAULT.with_summaries(SummaryOptions { min_rows: 500, space: 50 }),
        );
        let context =
            SessionContext::new_with_config(SessionConfig::new().with_target_partitions(3));
        Flows::open([folder.path()]).unwrap().register(&context).unwrap();
        let all = context.table("flows").await.unwrap().collect().await.unwrap();
        context
            .register_table(
                "plain",
                Arc::new(MemTable::try_new(all[0].schema(), vec![all]).unwrap()),
            )
            .unwrap();
        for (statement, scan) in STATEMENTS {
            let own = statement.replace('$', "flows");
            let plan = answer(&context, &format!("explain {own}")).await;
            let expected = answer(&context, &statement.replace('$', "plain")).await;
            assert!(!expected.is_empty() && (is_awkward || plan.contains(scan)), "{own}\n{plan}");
            assert_eq!(answer(&context, &own).await, expected, "{own}\n{plan}");
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_plan_over_very_many_segments_names_partitions() {
    let folder = tempfile::tempdir().unwrap();
    let mut flows = flow::Batch::with_rows(4200);
    flows.insert(Field::START_MS, Vec::from_iter((0..4200).map(|row| row * 100_000)).into());
    let mut writer =
        Writer::open(Disk::open(folder.path()), Options::DEFAULT.with_segment_rows(1)).unwrap();
    writer.append(&flows).unwrap();
    writer.finish().unwrap();
    let context = SessionContext::new_with_config(SessionConfig::new().with_target_partitions(64));
    Flows::open([folder.path()]).unwrap().register(&context).unwrap();
    let statement = "select count(*) from flows where start_ms % 200000 = 0";
    assert_eq!(answer(&context, statement).await, "2100");
    // There are five days, and a partition is never split.
    let plan = answer(&context, &format!("explain {statement}")).await;
    assert!(plan.contains("segments=4200 of 4200") && plan.contains("partitions=5,"), "{plan}");
}
