//! Asking a device for its name and its interfaces: the adapter to `snmp2`.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::time::Duration;

use anyhow::{anyhow, ensure};
use snmp2::{Error, Oid, SyncSession, Value};

use super::credentials::Access;

const USUAL_PORT: u16 = 161;
const TIMEOUT: Duration = Duration::from_secs(2);
const ATTEMPTS: usize = 3;
const ROWS_PER_REQUEST: u32 = 20;
const MAX_ROWS: usize = 100_000;

// Objects of SNMPv2-MIB (RFC 3418) and IF-MIB (RFC 2863).
const SYS_NAME: &[u64] = &[1, 3, 6, 1, 2, 1, 1, 5];
const SYS_LOCATION: &[u64] = &[1, 3, 6, 1, 2, 1, 1, 6];
const IF_DESCR: &[u64] = &[1, 3, 6, 1, 2, 1, 2, 2, 1, 2];
const IF_SPEED: &[u64] = &[1, 3, 6, 1, 2, 1, 2, 2, 1, 5];
const IF_NAME: &[u64] = &[1, 3, 6, 1, 2, 1, 31, 1, 1, 1, 1];
const IF_HIGH_SPEED: &[u64] = &[1, 3, 6, 1, 2, 1, 31, 1, 1, 1, 15];
const IF_ALIAS: &[u64] = &[1, 3, 6, 1, 2, 1, 31, 1, 1, 1, 18];

/// What a device says of itself.
#[derive(Default)]
pub(super) struct Device {
    pub(super) name: Option<String>,
    pub(super) site: Option<String>,
    pub(super) ports: BTreeMap<u32, Port>,
}

#[derive(Default)]
pub(super) struct Port {
    pub(super) name: Option<String>,
    pub(super) description: Option<String>,
    pub(super) speed: Option<u64>,
}

pub(super) fn ask(exporter: IpAddr, access: &Access) -> anyhow::Result<Device> {
    let address = (access.host.unwrap_or(exporter), access.port.unwrap_or(USUAL_PORT));
    let community = access.community.as_deref().unwrap_or_default().as_bytes();
    let mut session = match access.security() {
        Some(security) => SyncSession::new_v3(address, Some(TIMEOUT), 1, security),
        None => SyncSession::new_v2c(address, community, Some(TIMEOUT), 1),
    }?;
    persistently(|| session.init())?;

    let mut device = Device {
        name: walk(&mut session, SYS_NAME, text)?.remove(&0),
        site: walk(&mut session, SYS_LOCATION, text)?.remove(&0),
        ports: BTreeMap::new(),
    };
    // The better column of each pair comes last, and so wins.
    for column in [IF_DESCR, IF_NAME] {
        for (index, name) in walk(&mut session, column, text)? {
            device.ports.entry(index).or_default().name = Some(name);
        }
    }
    for (column, unit) in [(IF_HIGH_SPEED, 1_000_000), (IF_SPEED, 1)] {
        for (index, speed) in walk(&mut session, column, gauge)? {
            device.ports.entry(index).or_default().speed = Some(speed * unit);
        }
    }
    for (index, alias) in walk(&mut session, IF_ALIAS, text)? {
        device.ports.entry(index).or_default().description = Some(alias);
    }
    Ok(device)
}

fn text(value: &Value<'_>) -> Option<String> {
    let Value::OctetString(bytes) = value else { return None };
    Some(String::from_utf8_lossy(bytes).trim().to_owned()).filter(|text| !text.is_empty())
}

/// The greatest value of a gauge means that the true one does not fit.
fn gauge(value: &Value<'_>) -> Option<u64> {
    let &Value::Unsigned32(number) = value else { return None };
    (1..u32::MAX).contains(&number).then_some(number.into())
}

/// Repeats a request that got no answer, or from which only the device's clock was learnt.
fn persistently<T>(mut request: impl FnMut() -> Result<T, Error>) -> anyhow::Result<T> {
    let mut outcome = request();
    for _ in 1..ATTEMPTS {
        if matches!(outcome, Err(Error::Receive | Error::AuthUpdated | Error::RequestIdMismatch)) {
            outcome = request();
        }
    }
    outcome.map_err(|error| match error {
        Error::Receive => anyhow!("no answer; check the address, the port and the credentials"),
        Error::AuthFailure(_) | Error::Crypto(_) | Error::AuthUpdated => {
            anyhow!("it refused the credentials")
        }
        other => anyhow!("{other}"),
    })
}

/// The values of a table's column that `read` accepts, by their index.
fn walk<T>(
    session: &mut SyncSession,
    column: &[u64],
    read: fn(&Value<'_>) -> Option<T>,
) -> anyhow::Result<BTreeMap<u32, T>> {
    let mut values = BTreeMap::new();
    let mut last = column.to_vec();
    let mut rows_seen = 0;
    loop {
        let start = Oid::from(&last).map_err(|_| anyhow!("it sent an impossible identifier"))?;
        let (status, rows) = persistently(|| {
            let response = session.getbulk(&[&start], 0, ROWS_PER_REQUEST)?;
            let row = |(oid, value): (Oid<'_>, Value<'_>)| {
                (oid.iter().map(Vec::from_iter).unwrap_or_default(), read(&value))
            };
            Ok((response.error_status, Vec::from_iter(response.varbinds.map(row))))
        })?;
        ensure!(
            status == 0,
            "it answered with error status {status}; check what the user may read"
        );
        rows_seen += rows.len().max(1);
        ensure!(rows_seen <= MAX_ROWS, "a table has more than {MAX_ROWS} rows");
        if rows.is_empty() {
            return Ok(values);
        }
        for (oid, value) in rows {
            // The end of all objects repeats the last identifier.
            let Some(&[index]) = oid.strip_prefix(column).filter(|_| oid > last) else {
                return Ok(values);
            };
            values.extend(u32::try_from(index).ok().zip(value));
            last = oid;
        }
    }
}
