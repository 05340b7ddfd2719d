//! The secret that a cluster's nodes share.

use std::{fmt, io};

use aes_gcm::aead::Aead;
use aes_gcm::{Aes256Gcm, KeyInit};
use sha2::{Digest, Sha256};

use crate::other;

const NONCE_BYTES: usize = 12;

/// Whoever has it is a node, and can do all that `ctl` can. `Debug` hides it.
#[derive(Clone)]
pub struct Key([u8; 32]);

impl From<[u8; 32]> for Key {
    fn from(secret: [u8; 32]) -> Key {
        Key(secret)
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Key(..)")
    }
}

impl Key {
    /// Each purpose has a key of its own.
    pub(crate) fn derive(&self, purpose: &str) -> [u8; 32] {
        Sha256::new().chain_update(self.0).chain_update(purpose).finalize().into()
    }

    fn cipher(&self) -> Aes256Gcm {
        Aes256Gcm::new(&self.derive("decrees").into())
    }

    /// For what goes into the journal, and is not for those who read that.
    pub(crate) fn seal(&self, plain: &[u8]) -> io::Result<Vec<u8>> {
        let mut nonce = [0; NONCE_BYTES];
        getrandom::fill(&mut nonce).map_err(other)?;
        Ok([&nonce[..], &self.cipher().encrypt(&nonce.into(), plain).map_err(other)?].concat())
    }

    pub(crate) fn unseal(&self, sealed: &[u8]) -> io::Result<Vec<u8>> {
        let parts = sealed.split_first_chunk::<NONCE_BYTES>();
        let plain = parts.and_then(|(nonce, it)| self.cipher().decrypt(&(*nonce).into(), it).ok());
        plain.ok_or_else(|| other("a change of the venue's files was sealed with another key"))
    }
}
