//! Passwords, and the Argon2 hashes that stand for them in `members.csv`.

use std::fmt;
use std::str::FromStr;

use argon2::password_hash::{PasswordHasher, PasswordVerifier, phc};
use argon2::{Algorithm, Argon2, Params, Version};

/// Why a password or a hash cannot be had.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PasswordError {
    /// ETI could not carry it.
    #[error("a password has 1 to 32 characters, from A-Z a-z 0-9 ! # $ % & * + - / = @ _")]
    Password,
    /// It is no Argon2 hash. The text is left out, as it may be a password.
    #[error("this is no Argon2 hash; `uncross password` makes one")]
    Hash,
    /// Checking it would hold up other logons.
    #[error("this hash asks for over 256 MiB or 16 passes")]
    Cost,
    /// The system refused memory or randomness.
    #[error("cannot make a password or its hash: {0}")]
    System(String),
}

fn system(error: impl fmt::Display) -> PasswordError {
    PasswordError::System(error.to_string())
}

/// A password that fits ETI's field. `Debug` hides it.
#[derive(Clone, PartialEq, Eq)]
pub struct Password(String);

impl Password {
    /// 120 bits from the system's generator, with no characters that look alike.
    pub fn random() -> Result<Password, PasswordError> {
        const ALPHABET: &[u8; 32] = b"abcdefghijkmnpqrstuvwxyz23456789";
        let mut bytes = [0; 24];
        getrandom::fill(&mut bytes).map_err(system)?;
        Ok(Password(bytes.iter().map(|byte| ALPHABET[usize::from(byte % 32)] as char).collect()))
    }

    /// The text.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for Password {
    type Err = PasswordError;

    fn from_str(text: &str) -> Result<Password, PasswordError> {
        let allowed = |c: char| c.is_ascii_alphanumeric() || "!#$%&*+-/=@_".contains(c);
        let fits = (1..=32).contains(&text.len()) && text.chars().all(allowed);
        fits.then(|| Password(text.to_owned())).ok_or(PasswordError::Password)
    }
}

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Password(..)")
    }
}

/// A salted Argon2 hash, written as a PHC string.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PasswordHash(Box<phc::PasswordHash>);

impl PasswordHash {
    /// Hashes at Argon2's recommended cost: 19 MiB and tens of milliseconds.
    pub fn new(password: &Password) -> Result<PasswordHash, PasswordError> {
        PasswordHash::with_params(password, Params::DEFAULT)
    }

    /// Makes up a password and hashes it at the least cost. Cost only slows guessing, and 120
    /// random bits cannot be guessed.
    pub fn generate() -> Result<(Password, PasswordHash), PasswordError> {
        let password = Password::random()?;
        let params = Params::new(Params::MIN_M_COST, 1, 1, None).map_err(system)?;
        let hash = PasswordHash::with_params(&password, params)?;
        Ok((password, hash))
    }

    fn with_params(password: &Password, params: Params) -> Result<PasswordHash, PasswordError> {
        let hasher = Argon2::new(Algorithm::Argon2id, Version::V0x13, params);
        Ok(PasswordHash(Box::new(hasher.hash_password(password.0.as_bytes()).map_err(system)?)))
    }

    /// Whether this is the password. It is slow by design: keep it off the order path.
    pub fn verify(&self, password: &[u8]) -> bool {
        Argon2::default().verify_password(password, &*self.0).is_ok()
    }
}

impl FromStr for PasswordHash {
    type Err = PasswordError;

    fn from_str(text: &str) -> Result<PasswordHash, PasswordError> {
        let hash = phc::PasswordHash::new(text).map_err(|_| PasswordError::Hash)?;
        let params = Params::try_from(&hash).map_err(|_| PasswordError::Hash)?;
        let known = Algorithm::try_from(hash.algorithm.as_str()).is_ok()
            && hash.version.is_none_or(|version| Version::try_from(version).is_ok());
        if !known || hash.salt.is_none() || hash.hash.is_none() {
            return Err(PasswordError::Hash);
        }
        if params.m_cost() > 256 * 1024 || params.t_cost() > 16 {
            return Err(PasswordError::Cost);
        }
        Ok(PasswordHash(Box::new(hash)))
    }
}

impl fmt::Display for PasswordHash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
