use std::fs;

use flow::{Column, Field, Kind};
use serde_json::Value;
use test_support::Webhook;

use crate::site::{MINUTE, NOON, Site, batch, flow};

const HEAVY: &str = "[[rule]]\nname = 'heavy'\nby = ['dst_ip']\nwhen = 'bytes > 1000'\n";

fn accepted(webhook: &Webhook) -> Vec<Value> {
    let posted = webhook.posted().into_iter().filter(|request| request.status == 200);
    posted.map(|request| serde_json::from_str(&request.body).unwrap()).collect()
}

fn receiver(name: &str, webhook: &Webhook, group_for: &str) -> String {
    format!(
        "[[notify]]\nname = '{name}'\nwebhook = '{}'\ngroup_for = '{group_for}'\n",
        webhook.url()
    )
}

#[test]
fn a_thousand_victims_make_one_message_with_a_signature_and_later_ones_wait_to_be_grouped() {
    let webhook = Webhook::start().unwrap();
    let mut site = Site::new(&(HEAVY.to_owned() + &receiver("chat", &webhook, "1h")));
    site.start();
    site.settle();
    site.add(&Vec::from_iter((0..1000).map(|victim| flow(NOON, 5000, victim, 1001 + victim))));
    site.step_until(|_, _| !accepted(&webhook).is_empty());
    let message = &accepted(&webhook)[0];
    assert_eq!((&message["status"], &message["count"]), (&"firing".into(), &1000.into()));
    assert_eq!(message["alerts"][0]["keys"]["dst_ip"], "10.0.3.231");
    let text = message["text"].as_str().unwrap();
    for part in [
        "FIRING: `heavy`, 1000 alerts",
        "10.0.3.231: 2.00 kB since 2024",
        "and 990 more",
        "signature: dst ip 10.0.3.231",
    ] {
        assert!(text.contains(part), "{text}");
    }

    site.add(&[flow(NOON, 5000, 2000, 1001)]);
    site.step_until(|site, _| {
        let metrics = site.watcher.as_ref().unwrap().health().metrics();
        site.notices.len() == 1001
            && metrics.contains("netfli_watch_notices_waiting{receiver=\"chat\"} 1\n")
    });
    assert_eq!(accepted(&webhook).len(), 1);
}

#[test]
fn a_dead_receiver_shows_in_the_health_holds_up_no_other_and_gets_its_messages_in_order_after_a_restart()
 {
    let [dead, alive, unnamed] = [(); 3].map(|()| Webhook::start().unwrap());
    dead.answer_with(503);
    let receivers = [("dead", &dead), ("alive", &alive), ("unnamed", &unnamed)]
        .map(|(name, hook)| receiver(name, hook, "0s"));
    let mut site = Site::new(&format!("{HEAVY}notify = ['dead', 'alive']\n{}", receivers.concat()));
    site.start();
    site.add(&[flow(NOON, 1, 2, 5000)]);
    site.settle();
    site.wait(4 * MINUTE, MINUTE);
    site.step_until(|site, _| {
        accepted(&alive).len() == 2 && dead.posted().len() >= 2 && site.problem().is_some()
    });
    assert_eq!(site.problem().unwrap(), "receiver dead: it answers 503 Service Unavailable");
    assert!(site.lines.iter().all(|line| !line.contains("secret")));

    site.stop();
    dead.answer_with(200);
    site.start();
    site.step_until(|_, _| accepted(&dead).len() == 2);
    site.stop();
    assert_eq!(accepted(&dead), accepted(&alive));
    let [firing, resolved] = &accepted(&dead)[..] else { panic!() };
    assert_eq!([&firing["status"], &resolved["status"]], ["firing", "resolved"]);
    assert_eq!(firing["alerts"][0]["id"], resolved["alerts"][0]["id"]);
    assert!(unnamed.posted().is_empty());
}

#[test]
fn a_message_that_a_receiver_refuses_for_good_does_not_block_the_next() {
    let webhook = Webhook::start().unwrap();
    webhook.answer_with(400);
    let mut site = Site::new(&(HEAVY.to_owned() + &receiver("chat", &webhook, "0s")));
    site.start();
    site.add(&[flow(NOON, 1, 2, 5000)]);
    site.step_until(|site, _| site.problem().is_some());
    webhook.answer_with(200);
    site.add(&[flow(NOON, 1, 3, 5000)]);
    site.step_until(|site, _| site.problem().is_none());
    assert_eq!(
        (webhook.posted().len(), &accepted(&webhook)[0]["alerts"][0]["group"]),
        (2, &"10.0.0.3".into())
    );
}

#[test]
fn text_from_flows_reaches_a_program_and_a_chat_as_text() {
    let rules = "[[rule]]\nname = 'users'\nby = ['user_name']\nwhen = 'flows > 0'\n\
                 [[notify]]\nprogram = ['tee', '$(touch planted); got']";
    let name = "``` <!channel> $(touch planted)\n&";
    let mut site = Site::new(rules);
    let mut flows = batch(&[flow(NOON, 1, 2, 1)]);
    let mut names = Column::new(Kind::Text);
    names.push(flow::Value::Bytes(name.as_bytes()));
    flows.insert(Field::USER_NAME, names);
    site.log.append(&flows).unwrap();
    site.start();
    let written = site.path("$(touch planted); got");
    site.step_until(|_, _| fs::read_to_string(&written).is_ok_and(|text| text.ends_with('\n')));

    let message: Value = serde_json::from_str(&fs::read_to_string(&written).unwrap()).unwrap();
    let text = message["text"].as_str().unwrap();
    assert!(text.contains("\n''' &lt;!channel> $(touch planted)\\n&amp;: 1 flows"), "{text}");
    assert_eq!(text.matches("```").count(), 2);
    assert!(!site.path("planted").exists());
}
