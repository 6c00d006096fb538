//! Handing notices to the receivers that their rules name.

use std::collections::BTreeMap;
use std::io;

use super::log::Log;
use crate::notify::Courier;
use crate::{Notice, Rules};

#[derive(Default)]
pub(super) struct Dispatcher {
    couriers: BTreeMap<String, Courier>,
    /// The receivers of each rule that does not go to all. A removed rule's entry stays, for its last
    /// notices.
    routes: BTreeMap<String, Vec<String>>,
}

fn topic(receiver: &str) -> String {
    format!("receiver {receiver}")
}

impl Dispatcher {
    /// Starts, redirects and stops couriers to fit the rules. A new one takes its notices from `saved`.
    pub(super) fn configure(
        &mut self,
        rules: &Rules,
        saved: &mut BTreeMap<String, Vec<Notice>>,
        log: &mut Log,
    ) -> io::Result<()> {
        let is_gone = |name: &String, _: &mut Courier| {
            rules.receivers().iter().all(|other| other.name != *name)
        };
        self.couriers.extract_if(.., is_gone).for_each(|(name, _)| log.forget(&topic(&name)));
        for rule in &rules.rules {
            self.routes.remove(&rule.name);
            self.routes.extend(rule.notify.clone().map(|names| (rule.name.clone(), names)));
        }
        for receiver in rules.receivers() {
            if let Some(courier) = self.couriers.get(&receiver.name) {
                courier.redirect(receiver);
            } else {
                let waiting = saved.remove(&receiver.name).unwrap_or_default();
                self.couriers
                    .insert(receiver.name.clone(), Courier::start(receiver.clone(), waiting)?);
            }
        }
        Ok(())
    }

    fn routed<'a>(
        &self,
        receiver: &String,
        notices: impl Iterator<Item = &'a Notice>,
    ) -> Vec<Notice> {
        let is_routed = |notice: &&Notice| {
            self.routes.get(&notice.alert.rule).is_none_or(|names| names.contains(receiver))
        };
        notices.filter(is_routed).cloned().collect()
    }

    /// What waits for each receiver, if `coming` were posted now.
    pub(super) fn waiting_with(&self, coming: &[&Notice]) -> BTreeMap<String, Vec<Notice>> {
        let of_courier = |(name, courier): (&String, &Courier)| {
            let mut notices = courier.look(|outbox| outbox.waiting.clone());
            notices.extend(self.routed(name, coming.iter().copied()));
            (name.clone(), notices)
        };
        self.couriers.iter().map(of_courier).collect()
    }

    pub(super) fn post(&self, notices: &[Notice]) {
        for (name, courier) in self.couriers.iter().filter(|_| !notices.is_empty()) {
            courier.post(self.routed(name, notices.iter()));
        }
    }

    /// Repeats that some alerts are firing, to the receivers that need that and have nothing waiting.
    pub(super) fn remind(&self, firing: &[Notice]) {
        for (name, courier) in &self.couriers {
            if courier.look(|outbox| outbox.receiver.needs_reminders() && outbox.waiting.is_empty())
            {
                courier.post(self.routed(name, firing.iter()));
            }
        }
    }

    /// Logs the receivers' troubles, and returns their counts as a health report has them.
    pub(super) fn inspect(&self, log: &mut Log) -> BTreeMap<String, [u64; 4]> {
        let counts = |(name, courier): (&String, &Courier)| {
            courier.look(|outbox| {
                log.set(&topic(name), outbox.problem.as_ref());
                let waiting = outbox.waiting.len() as u64;
                (
                    name.clone(),
                    [outbox.messages_sent, outbox.failures, waiting, outbox.notices_dropped],
                )
            })
        };
        self.couriers.iter().map(counts).collect()
    }

    pub(super) fn stop(&self) {
        self.couriers.values().for_each(Courier::stop);
    }
}
