//! The bodies of messages. Each is about at least one notice, and all of them have one rule and status.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{Notice, Status};
use crate::{Alert, utc_text};

/// The alerts that a chat message lists, and those that a webhook gets in full.
const MOST_LINES: usize = 10;
const MOST_IN_WEBHOOK: usize = 100;

/// A longer value of a key is cut in a chat message.
const MOST_CHARACTERS: usize = 200;

/// Alertmanager resolves an alert of which it has not heard for this long.
const LAPSE_MS: u64 = 300_000;

fn by_peak(notices: &[Notice]) -> Vec<&Alert> {
    let mut alerts: Vec<&Alert> = notices.iter().map(|notice| &notice.alert).collect();
    alerts.sort_by(|one, other| other.peak.total_cmp(&one.peak));
    alerts
}

fn line(alert: &Alert, status: Status) -> String {
    let group: String = alert.group.to_string().chars().take(MOST_CHARACTERS).collect();
    let [start, end] = [alert.start_ms, alert.end_ms].map(|ms| utc_text(ms / 1000 * 1000));
    let time = match status {
        Status::Resolved | Status::Past => format!("from {start} to {end}"),
        _ => format!("since {start}"),
    };
    format!("{group}: {} {time}", alert.peak_text())
}

/// All but the heading is a block of code, in which Mattermost finds no mentions and no markup. Slack
/// still reads `<` and `&` there, so those are escaped. Names of rules have no such signs.
fn chat_text(status: Status, alerts: &[&Alert]) -> String {
    let first = alerts[0];
    let count = if alerts.len() > 1 { format!(", {} alerts", alerts.len()) } else { String::new() };
    let mut lines = vec![format!("when: {}", first.condition)];
    lines.extend(alerts.iter().take(MOST_LINES).map(|alert| line(alert, status)));
    lines.extend(
        (alerts.len() > MOST_LINES).then(|| format!("and {} more", alerts.len() - MOST_LINES)),
    );
    if let Some(signature) = alerts.iter().find_map(|alert| alert.signature.as_ref()) {
        lines.extend([format!("signature: {}", signature.filter), signature.effect()]);
    }
    let code = lines.join("\n").replace('&', "&amp;").replace('<', "&lt;").replace('`', "'");
    format!("{}: `{}`{count}\n```\n{code}\n```", status.word().to_uppercase(), first.rule)
}

fn summary(notices: &[Notice], most: usize) -> Value {
    let status = notices[0].status;
    let alerts = by_peak(notices);
    json!({
        "text": chat_text(status, &alerts),
        "status": status,
        "rule": alerts[0].rule,
        "count": alerts.len(),
        "alerts": Vec::from_iter(alerts.iter().take(most).map(|alert| alert.to_json())),
    })
}

pub(super) fn for_webhook(notices: &[Notice]) -> Value {
    summary(notices, MOST_IN_WEBHOOK)
}

pub(super) fn for_program(notices: &[Notice]) -> Value {
    summary(notices, usize::MAX)
}

/// The body for `POST /api/v2/alerts`. Alertmanager tells no one of an alert that has already ended, so
/// a past one fires, with a label of its own, and is left to lapse.
pub(super) fn for_alertmanager(notices: &[Notice], now_ms: u64) -> Value {
    let posted = |Notice { status, alert }: &Notice| {
        let mut labels: BTreeMap<&str, &str> =
            alert.group.keys.iter().map(|(name, value)| (name.as_str(), value.as_str())).collect();
        labels.insert("alertname", &alert.rule);
        labels.extend(alert.severity.as_deref().map(|severity| ("severity", severity)));
        labels.extend((*status == Status::Past).then_some(("past", "true")));

        let mut annotations =
            BTreeMap::from([("summary", line(alert, *status)), ("when", alert.condition.clone())]);
        annotations.extend(alert.filter.clone().map(|filter| ("filter", filter)));
        if let Some(signature) = &alert.signature {
            annotations.extend([
                ("signature", signature.filter.clone()),
                ("signature_effect", signature.effect()),
            ]);
        }
        let end_ms = if *status == Status::Resolved { now_ms } else { now_ms + LAPSE_MS };
        json!({
            "labels": labels,
            "annotations": annotations,
            "startsAt": utc_text(alert.start_ms.min(now_ms)),
            "endsAt": utc_text(end_ms),
        })
    };
    notices.iter().map(posted).collect()
}
