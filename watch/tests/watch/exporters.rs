use query::colstore::ledger::{DAY_MS, Ledger, Reception};

use crate::site::{HOUR, MINUTE, NOON, Site, flow, host, row, rows};

const RULES: &str = "
[[rule]]\nname = 'silent'\nwhen = 'silence > 10m'
[[rule]]\nname = 'lossy'\nwhen = 'loss > 5%'\nexporters = ['10.0.0.0/30']
[[rule]]\nname = 'skewed'\nwhen = 'skew > 30s'";

const NETWORK: &str = "[[router]]\naddress = '10.0.0.9'\nname = 'edge9'";

/// What a collector that started at noon has written after some minutes.
fn save_ledger(site: &Site, minutes: u64) {
    let mut ledger = Ledger::default();
    ledger.runs.push(NOON..NOON + minutes * MINUTE);
    for minute in 0..minutes {
        for exporter in [1, 2, 7] {
            let start = NOON + minute * MINUTE;
            let mut heard = Reception::empty(host(exporter), start..start + MINUTE);
            (heard.flows, heard.datagrams) = (90, 9);
            heard.lost_datagrams = u64::from(exporter != 1 && (10..20).contains(&minute));
            heard.clock_skew_ms = Some(if exporter == 7 && minute == 41 { -45_000 } else { 900 });
            let is_silent =
                exporter == 1 && ((5..12).contains(&minute) || (20..35).contains(&minute));
            ledger.receptions.extend((!is_silent).then_some(heard));
        }
    }
    ledger.save(&*site.storage, NOON / DAY_MS).unwrap();
}

#[test]
fn silence_loss_and_skew_are_found_live_as_in_a_trial_also_for_a_router_that_was_never_heard() {
    let mut site = Site::new(RULES);
    site.write("network.toml", NETWORK);
    site.start();
    for minute in 0..=60 {
        site.now = NOON + minute * MINUTE;
        save_ledger(&site, minute);
        if minute % 7 == 0 {
            site.stop();
            site.start();
        }
        site.settle();
        site.wait(3000, 3000);
    }
    let news = ["firing 10.0.0.9 edge9", "firing 10.0.0.2", "resolved 10.0.0.2", "firing 10.0.0.1"];
    let later = ["resolved 10.0.0.1", "firing 10.0.0.7", "resolved 10.0.0.7"];
    assert_eq!(site.news(), [&news[..], &later].concat());
    site.stop();
    let expected = [
        row("silent", "10.0.0.9 edge9", [0, 60], 3600.0),
        row("lossy", "10.0.0.2", [10, 20], 10.0),
        row("silent", "10.0.0.1", [20, 35], 900.0),
        row("skewed", "10.0.0.7", [40, 45], 45.0),
    ];
    assert_eq!(rows(&site.history()), expected);
    assert_eq!(rows(&site.trial(NOON - HOUR..NOON + HOUR)), expected);
}

#[test]
fn a_collector_that_is_down_makes_its_exporters_silent() {
    let mut site = Site::new(RULES);
    save_ledger(&site, 4);
    site.now += 4 * MINUTE;
    site.start();
    site.wait(12 * MINUTE, MINUTE);
    assert_eq!(site.news(), [""; 0]);
    site.wait(MINUTE, MINUTE);
    assert_eq!(site.news(), ["firing 10.0.0.1", "firing 10.0.0.2", "firing 10.0.0.7"]);
}

#[test]
fn without_a_ledger_the_flows_show_silences() {
    let mut site = Site::new(RULES);
    site.add(&[0, 7, 31, 44, 58].map(|minute| flow(NOON + minute * MINUTE, 1, 2, 1)));
    assert_eq!(
        rows(&site.trial(NOON..NOON + HOUR)),
        [row("silent", "10.0.0.254", [10, 30], 1200.0)]
    );
}
