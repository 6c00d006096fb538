//! Crypto-PAn, from "Prefix-Preserving IP Address Anonymization: Measurement-based Security Evaluation
//! and a New Cryptography-based Scheme", with the same results as nfdump's `nfanon`.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use aes::Aes128;
use aes::cipher::{BlockEncrypt, KeyInit};

/// A key, and the mapping of addresses that it gives. IPv4 addresses that share a prefix are mapped
/// to addresses that share a prefix of the same length.
#[derive(Clone)]
pub struct CryptoPan {
    cipher: Aes128,
    pad: [u8; 16],
}

/// The error for text that is not a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected a key of 32 characters, or 0x and 64 hex digits")]
#[non_exhaustive]
pub struct BadKey;

impl CryptoPan {
    /// Reads a key as `nfanon -K` takes it. A line break may follow.
    pub fn parse(text: &[u8]) -> Result<CryptoPan, BadKey> {
        let line = text.strip_suffix(b"\n").map(|line| line.strip_suffix(b"\r").unwrap_or(line));
        let line = line.unwrap_or(text);
        let mut key = [0; 32];
        match line {
            _ if line.len() == key.len() => key.copy_from_slice(line),
            [b'0', b'x' | b'X', hex @ ..] if hex.len() == 2 * key.len() => {
                for (byte, pair) in key.iter_mut().zip(hex.chunks(2)) {
                    let digit = |at: usize| char::from(pair[at]).to_digit(16).ok_or(BadKey);
                    *byte = (digit(0)? << 4 | digit(1)?) as u8;
                }
            }
            _ => return Err(BadKey),
        }
        let cipher = Aes128::new(key[..16].into());
        let mut pad = aes::Block::clone_from_slice(&key[16..]);
        cipher.encrypt_block(&mut pad);
        Ok(CryptoPan { cipher, pad: pad.into() })
    }

    /// The pseudonym of an address.
    pub fn anonymise(&self, address: IpAddr) -> IpAddr {
        match address {
            IpAddr::V4(address) => Ipv4Addr::from_bits(self.map_v4(address.to_bits())).into(),
            IpAddr::V6(address) => Ipv6Addr::from_bits(self.map_v6(address.to_bits())).into(),
        }
    }

    /// A number that tells keys apart.
    pub(crate) fn fingerprint(&self) -> u32 {
        let mut block = aes::Block::from(*b"netfli key check");
        self.cipher.encrypt_block(&mut block);
        u32::from_le_bytes([block[0], block[1], block[2], block[3]])
    }

    /// The first bit of each of `N` blocks, once they are encrypted.
    fn random_bits<const N: usize>(&self, input: impl Fn(usize) -> [u8; 16]) -> [u8; N] {
        let mut blocks: [aes::Block; N] = std::array::from_fn(|at| input(at).into());
        self.cipher.encrypt_blocks(&mut blocks);
        blocks.map(|block| block[0] >> 7)
    }

    /// Each bit is flipped or not depending on the bits before it.
    fn map_v4(&self, address: u32) -> u32 {
        let pad = u128::from_be_bytes(self.pad);
        let flips: [u8; 32] = self.random_bits(|prefix_len| {
            let padded = u128::MAX >> prefix_len;
            (u128::from(address) << 96 & !padded | pad & padded).to_be_bytes()
        });
        address ^ flips.into_iter().fold(0, |mask, flip| mask << 1 | u32::from(flip))
    }

    /// `nfanon` departs from the paper here, and this follows `nfanon`. It takes the bytes of each
    /// half from the last to the first, and the flips within a byte in reverse.
    fn map_v6(&self, address: u128) -> u128 {
        let mut bytes = address.rotate_left(64).to_le_bytes();
        let flips: [u8; 128] = self.random_bits(|position| {
            let at = position / 8;
            let mut input = self.pad;
            input[..at].copy_from_slice(&bytes[..at]);
            input[at] |= bytes[at] & 0xff << (7 - position % 8);
            input
        });
        for (position, flip) in flips.into_iter().enumerate() {
            bytes[position / 8] ^= flip << (position % 8);
        }
        u128::from_le_bytes(bytes).rotate_left(64)
    }
}

/// The key is never shown.
impl fmt::Debug for CryptoPan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CryptoPan").finish_non_exhaustive()
    }
}

impl PartialEq for CryptoPan {
    fn eq(&self, other: &CryptoPan) -> bool {
        self.pad == other.pad && self.fingerprint() == other.fingerprint()
    }
}
