//! The file with the secrets for SNMP. No message repeats anything that stands in it.

use std::fs::File;
use std::io::{self, Read};
use std::net::IpAddr;
use std::path::Path;

use anyhow::Context;
use flow::Prefix;
use serde::Deserialize;
use snmp2::v3::{Auth, AuthProtocol, Cipher, Security};
use toml::Spanned;

use crate::commands::text_value::Text;
use crate::exit::Usage;

const MAX_BYTES: u64 = 1 << 20;

const EXPECTED: &str = "expected [[device]] tables with address and either community, or user, auth, \
                        auth-password, privacy and privacy-password; values are in quotes";

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Credentials {
    device: Vec<Spanned<Access>>,
}

/// How to ask the exporters in one network.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Access {
    address: Text<Prefix>,
    /// The address to ask, if it is not the exporter's.
    pub(super) host: Option<IpAddr>,
    pub(super) port: Option<u16>,
    pub(super) community: Option<String>,
    user: Option<String>,
    auth: Option<Hash>,
    auth_password: Option<String>,
    privacy: Option<Encryption>,
    privacy_password: Option<String>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Hash {
    Md5,
    #[serde(alias = "sha")]
    Sha1,
    Sha224,
    Sha256,
    Sha384,
    Sha512,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Encryption {
    Des,
    #[serde(alias = "aes")]
    Aes128,
    Aes192,
    Aes256,
}

impl Credentials {
    pub(super) fn read(path: &Path) -> anyhow::Result<Credentials> {
        let text = File::open(path).and_then(|file| io::read_to_string(file.take(MAX_BYTES)));
        let text = text.with_context(|| format!("--snmp {}", path.display()))?;
        let fault = |offset: usize, cause: &str| {
            let line = 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
            Usage::error(format_args!("--snmp {}: line {line}: {cause}", path.display()))
        };
        // The parser's own message may quote a secret.
        let credentials: Credentials = toml::from_str(&text)
            .map_err(|error| fault(error.span().map_or(0, |span| span.start), EXPECTED))?;
        for access in &credentials.device {
            access.get_ref().check().map_err(|cause| fault(access.span().start, cause))?;
        }
        Ok(credentials)
    }

    /// The entry with the longest prefix that has an exporter.
    pub(super) fn of(&self, exporter: IpAddr) -> Option<&Access> {
        let own = self
            .device
            .iter()
            .map(Spanned::get_ref)
            .filter(|access| access.address.0.contains(exporter));
        own.max_by_key(|access| access.address.0.bits())
    }
}

impl Access {
    fn check(&self) -> Result<(), &'static str> {
        let is_short =
            |password: &Option<String>| password.as_ref().is_some_and(|text| text.len() < 8);
        if self.community.is_some() == self.user.is_some() {
            Err("a device needs either a community or a user")
        } else if self.auth.is_some() != self.auth_password.is_some() {
            Err("auth and auth-password need each other")
        } else if self.privacy.is_some() != self.privacy_password.is_some() {
            Err("privacy and privacy-password need each other")
        } else if self.privacy.is_some() && self.auth.is_none()
            || self.auth.is_some() && self.user.is_none()
        {
            Err("privacy needs auth, and auth needs a user")
        } else if is_short(&self.auth_password) || is_short(&self.privacy_password) {
            Err("a password has at least eight characters")
        } else {
            Ok(())
        }
    }

    /// The settings for version 3, if there is a user.
    pub(super) fn security(&self) -> Option<Security> {
        let bytes = |password: &Option<String>| password.clone().unwrap_or_default().into_bytes();
        let cipher = self.privacy.map(|encryption| match encryption {
            Encryption::Des => Cipher::Des,
            Encryption::Aes128 => Cipher::Aes128,
            Encryption::Aes192 => Cipher::Aes192,
            Encryption::Aes256 => Cipher::Aes256,
        });
        let level = match (self.auth, cipher) {
            (None, _) => Auth::NoAuthNoPriv,
            (_, None) => Auth::AuthNoPriv,
            (_, Some(cipher)) => {
                Auth::AuthPriv { cipher, privacy_password: bytes(&self.privacy_password) }
            }
        };
        let protocol = match self.auth.unwrap_or(Hash::Sha1) {
            Hash::Md5 => AuthProtocol::Md5,
            Hash::Sha1 => AuthProtocol::Sha1,
            Hash::Sha224 => AuthProtocol::Sha224,
            Hash::Sha256 => AuthProtocol::Sha256,
            Hash::Sha384 => AuthProtocol::Sha384,
            Hash::Sha512 => AuthProtocol::Sha512,
        };
        let security = Security::new(self.user.as_ref()?.as_bytes(), &bytes(&self.auth_password));
        Some(security.with_auth(level).with_auth_protocol(protocol))
    }
}
