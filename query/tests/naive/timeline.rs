use flow::{Field, Value};
use jiff::tz::TimeZone;
use query::{Filter, Grouping, Metric, Steps};

use crate::World;

#[test]
fn a_timeline_has_each_flow_in_its_bucket_under_its_group_or_the_rest() {
    let steps = Steps::covering(1_700_000_000_000, 1_700_200_000_000, 30, TimeZone::UTC);
    for seed in 0..6 {
        let world = World::new(seed);
        // Where sums stay at their limit, they cannot be told apart by subtracting.
        let filter: Filter = "flows < 1000000".parse().unwrap();
        for key in ["proto", "dst_ip", "src_port", "user_name"] {
            let by: Grouping = key.parse().unwrap();
            let field: Field = key.parse().unwrap();
            let [archive, _] = world.queries(&filter);
            let found = archive.timeline(&by, Metric::Flows, 3, &steps).unwrap();

            let group = |value: Option<Value<'_>>| {
                (0..found.groups.rows()).position(|row| found.groups.get(field, row) == value)
            };
            let mut expected = vec![vec![0; steps.count()]; found.groups.rows() + 1];
            for row in 0..world.all.rows() {
                let flows = world.int(Field::FLOWS, row).filter(|&flows| flows < 1_000_000);
                let holds = |edges: &[u64]| {
                    world
                        .int(Field::START_MS, row)
                        .is_some_and(|start| (edges[0]..edges[1]).contains(&start))
                };
                if let (Some(flows), Some(bucket)) =
                    (flows, steps.edges().windows(2).position(holds))
                {
                    expected[group(world.get(field, row)).unwrap_or(found.groups.rows())]
                        [bucket] += flows;
                }
            }
            assert!(expected.iter().flatten().sum::<u64>() > 1000);
            assert_eq!(found.rest, expected.pop().unwrap(), "seed {seed}, {key}");
            assert_eq!(found.sums, expected, "seed {seed}, {key}");
        }
    }
}
