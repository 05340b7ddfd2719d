//! What the examples share: a login file, as `uncross init` writes it.

use std::net::SocketAddr;

use uncross_client::Logon;

pub(crate) type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

#[derive(serde::Deserialize)]
struct File {
    address: SocketAddr,
    session: u32,
    session_password: String,
    user: u32,
    user_password: String,
}

pub(crate) fn read(path: &str) -> Result<(SocketAddr, Logon)> {
    let text = std::fs::read_to_string(path).map_err(|error| format!("{path}: {error}"))?;
    let it: File = toml::from_str(&text)?;
    Ok((it.address, Logon::new(it.session, &it.session_password, it.user, &it.user_password)))
}
