//! Searching history for the new entries of a list.

use std::collections::HashMap;
use std::sync::Arc;

use flow::Prefix;
use query::{Filter, Searcher};

use crate::rules::Rule;
use crate::trial::{alerts_of, runs_of_flows};
use crate::{Alert, AlertStore, Error, Group, TrialOptions};

/// The past contacts with the entries that a rule's list has gained since it was last searched for, in
/// the buckets before `until_ms`. Contacts that are among the stored alerts are left out, so a search
/// can be repeated.
pub(super) fn find_past(
    searcher: &Searcher,
    rule: &Arc<Rule>,
    store: &AlertStore,
    until_ms: u64,
    options: &TrialOptions,
) -> Result<Vec<Alert>, Error> {
    let listed = rule.list.as_ref().map_or(&[][..], |list| &list.networks);
    let searched = store.searched_list(&rule.name);
    let gained: Vec<Prefix> =
        listed.iter().copied().filter(|&network| !is_covered(&searched, network)).collect();
    if gained.is_empty() {
        return Ok(Vec::new());
    }
    // A new network may hold an old one.
    let inside: Vec<Prefix> =
        searched.into_iter().filter(|&old| is_covered(&gained, old)).collect();
    let lanes = rule.lanes_of_contacts(|field| {
        let [gained, inside] =
            [&gained, &inside].map(|networks| Filter::in_networks(field, networks.iter().copied()));
        gained.and(!inside)
    });
    let buckets =
        until_ms.saturating_sub(rule.look_back_ms) / rule.bucket_ms..until_ms / rule.bucket_ms;
    let mut found = alerts_of(rule, &runs_of_flows(searcher, rule, &lanes, buckets, options)?);

    let mut known = HashMap::<Group, Vec<(u64, u64)>>::new();
    for alert in store
        .alerts(0..until_ms, usize::MAX)?
        .alerts
        .into_iter()
        .filter(|alert| alert.rule == rule.name)
    {
        known.entry(alert.group).or_default().push((alert.start_ms, alert.end_ms));
    }
    found.retain(|alert| {
        let mut times = known.get(&alert.group).into_iter().flatten();
        !times.any(|&(start, end)| start <= alert.start_ms && alert.end_ms <= end)
    });
    Ok(found)
}

/// Whether a network lies within one of some that are disjoint and in ascending order.
fn is_covered(networks: &[Prefix], inner: Prefix) -> bool {
    let after = networks.partition_point(|network| network.network() <= inner.network());
    networks[..after]
        .last()
        .is_some_and(|outer| outer.bits() <= inner.bits() && outer.contains(inner.network()))
}
