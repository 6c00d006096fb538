use std::sync::Arc;

use colstore::{Archive, Disk, Options, Writer};
use flow::synthetic::{Config, Shape, Traffic};
use query::{ArchiveSource, Estimate, Explanation, Filter, Query};
use tempfile::TempDir;

const FLOWS: u64 = 150_000;

struct Day(TempDir);

impl Day {
    fn new(shape: Shape) -> Day {
        let folder = tempfile::tempdir().unwrap();
        let mut writer = Writer::open(Disk::open(folder.path()), Options::default()).unwrap();
        for batch in Traffic::new(Config { shape, flows: FLOWS, ..Config::default() }) {
            writer.append(&batch).unwrap();
        }
        writer.finish().unwrap();
        Day(folder)
    }

    fn archive(&self) -> Arc<Archive> {
        Arc::new(Archive::open(Disk::open(self.0.path())).unwrap())
    }

    fn source(&self) -> ArchiveSource {
        ArchiveSource::new(self.archive())
    }

    fn estimate(&self, filter: &str) -> Estimate {
        self.source().estimate(&filter.parse().unwrap(), &[]).unwrap()
    }

    fn count(&self, filter: &str) -> u64 {
        Query::new(self.source(), filter.parse().unwrap()).count().unwrap()
    }

    fn explain(&self, filter: &str) -> String {
        let notes = Explanation::default();
        Query::new(self.source(), filter.parse().unwrap()).explain_in(&notes).count().unwrap();
        notes.to_string()
    }

    fn tune(&self) -> usize {
        colstore::tune(&Disk::open(self.0.path())).unwrap()
    }

    /// The files whose names have an ending, with their sizes.
    fn files(&self, ending: &str) -> Vec<(std::path::PathBuf, u64)> {
        let entries = self.0.path().read_dir().unwrap().map(Result::unwrap);
        let named = entries.filter(|entry| entry.file_name().to_string_lossy().ends_with(ending));
        named.map(|entry| (entry.path(), entry.metadata().unwrap().len())).collect()
    }
}

#[test]
fn estimates_are_near_the_counts_and_say_what_they_leave_open() {
    for day in [Shape::Enterprise, Shape::Backbone].map(Day::new) {
        for filter in [
            "dst port 443",
            "src port > 1023",
            "dst port > 1000 and dst port < 40000",
            "proto udp",
            "not proto tcp",
            "bytes > 1500",
            "packets < 5",
            "first seen > 2025-01-15T09:00 and last seen < 2025-01-15T12:30",
        ] {
            let estimate = day.estimate(filter);
            let count = day.count(filter);
            assert_eq!(estimate.low, estimate.high, "{filter}");
            assert!(estimate.low.abs_diff(count) < FLOWS / 25, "{filter}: {estimate}, not {count}");
        }
        assert_eq!(day.estimate("any").to_string(), FLOWS.to_string());
        assert_eq!(day.estimate("first seen < 2020-01-01").to_string(), "0");
        let udp = day.estimate("proto udp");
        let open = day.estimate("proto udp and bpp > 99");
        assert_eq!((open.low, open.high), (0, udp.high));
    }
}

#[test]
fn rare_tests_come_first_and_use_the_index_while_common_ones_scan() {
    let day = Day::new(Shape::Enterprise);
    let steps = |filter| -> Vec<String> {
        let step = |line: &str| {
            Some(line.split_once("  about")?.0.split_whitespace().collect::<Vec<_>>().join(" "))
        };
        day.explain(filter).lines().filter_map(step).collect()
    };
    assert_eq!(
        steps("src port > 20 and dst port 22"),
        ["all of", "index dst_port 22", "scan src_port >= 21"]
    );
    assert_eq!(
        steps("src port 22 and dst port > 20"),
        ["all of", "index src_port 22", "scan dst_port >= 21"]
    );
    assert_eq!(
        steps("src port 22 or dst port > 20"),
        ["any of", "scan dst_port >= 21", "scan src_port 22"]
    );
    assert_eq!(steps("not dst port 22 and bytes < 1T"), ["not", "scan dst_port 22"]);

    let figures = |text: &str, label| -> Vec<u64> {
        let line = text.lines().find(|line| line.starts_with(label)).unwrap();
        line.split(' ').filter_map(|word| word.parse().ok()).collect()
    };
    let rare = day.explain("dst port 22");
    let info = day.archive().segments()[0].clone();
    assert_eq!(figures(&rare, "Rows"), [day.estimate("dst port 22").low, day.count("dst port 22")]);
    assert_eq!(figures(&rare, "Segments"), [1, 0]);
    for (label, all) in [("Blocks", info.blocks() as u64), ("Bytes", info.size())] {
        let [read, skipped] = figures(&rare, label)[..] else { panic!("{rare}") };
        assert!(read + skipped == all && 0 < read && read < skipped, "{rare}");
    }
    assert_eq!(figures(&day.explain("first seen < 2020-01-01"), "Segments"), [0, 1]);
}

#[test]
fn tuning_to_what_was_asked_lowers_the_error_within_one_percent_of_the_archive() {
    let day = Day::new(Shape::Enterprise);
    let ports = (0..12).map(|step| {
        format!("src port > {} and src port < {}", 33_000 + step * 2100, 33_300 + step * 2100)
    });
    let others = ["dst port 445", "dst port 22", "bytes > 50k and bytes < 70k", "packets = 17"];
    let filters: Vec<String> = ports.chain(others.map(str::to_owned)).collect();
    let error = || {
        filters
            .iter()
            .map(|filter| day.estimate(filter).low.abs_diff(day.count(filter)).pow(2))
            .sum::<u64>()
    };
    let ask = |filter: &str| day.source().remember(&filter.parse::<Filter>().unwrap());

    let before = error();
    assert_eq!(day.tune(), 0, "nothing was asked");
    filters.iter().for_each(|filter| ask(filter));
    assert_eq!(day.tune(), 1);
    assert!(error() * 4 < before, "{} against {before}", error());
    ask(&filters[0]);
    assert_eq!(day.tune(), 0, "nothing new was asked");

    ask("proto 17 and dst port 53 and first seen > 2025-01-15T12:00");
    assert_eq!(day.tune(), 1);
    let [(tuned, size)] = &day.files(".synopses")[..] else { panic!("the old file stays") };
    let archive = day.archive();
    let good = day.estimate("dst port 53");
    let own = archive.open_segment(&archive.segments()[0]).unwrap().synopses_size();
    assert!(own > 0 && (own + size) * 100 <= archive.segments()[0].size());

    std::fs::write(tuned, "damaged").unwrap();
    assert_eq!(archive.verify_records().len(), 1);
    assert_eq!(day.count("dst port 53 or dst port != 53 or not dst port 53"), FLOWS);
    assert_eq!((day.tune(), day.estimate("dst port 53")), (1, good));
}

#[test]
fn the_log_of_ranges_is_bounded_and_may_be_lost() {
    let day = Day::new(Shape::Enterprise);
    let source = day.source();
    let size = || day.files("asked")[0].1;
    let ask = |first: u32| {
        let ports: Vec<String> = (first..first + 99).map(|half| (half * 2).to_string()).collect();
        source.remember(&format!("dst port in [{}]", ports.join(" ")).parse().unwrap());
    };
    (0..40).for_each(|round| ask(10_000 + round));
    let full = size();
    (0..40).for_each(|round| ask(11_000 + round));
    assert!(size() == full && full < 20_000);
    std::fs::write(&day.files("asked")[0].0, "damaged").unwrap();
    assert_eq!(day.tune(), 0);
    ask(100);
    assert_eq!(day.tune(), 1);
}
