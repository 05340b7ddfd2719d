//! What changes in a venue's own files when it becomes a cluster.

use std::fs;
use std::net::SocketAddr;
use std::path::Path;

use super::Cluster;
use crate::render::{string, strings};
use crate::report::Report;
use crate::text::{self, TOML};
use crate::{Durability, Faults};

const COMMENT: &str = "# For each partition, where its nodes listen. Only the leader answers.";

/// `None` if somebody has given it gateways in another way than [`gateways_line`] does.
fn without_gateways(login: &str) -> Option<&str> {
    let is_last = |list: &str| list.trim_end().split_once("\n]").is_some_and(|it| it.1.is_empty());
    let rest = login.split_once(COMMENT).filter(|it| is_last(it.1)).map_or(login, |it| it.0);
    (!rest.contains("\ngateways")).then_some(rest)
}

/// The text of a venue's settings with another durability, and all else as it was.
pub fn with_durability(venue_file: &Path, durability: Durability) -> Result<String, Faults> {
    let report = Report::new(venue_file);
    let Some(text) = text::read(venue_file, TOML, &report) else {
        return Err(Faults(report.finish().0));
    };
    let is_it = |line: &&str| {
        let key = line.split(['=', ':']).next().unwrap_or("").trim().trim_matches(['"', '\'']);
        key.eq_ignore_ascii_case("durability")
    };
    let (mut lines, new): (Vec<_>, _) =
        (text.lines().collect(), format!("durability = {}", string(durability)));
    match lines.iter().position(is_it) {
        Some(place) => lines[place] = &new,
        None => lines.insert(0, &new),
    }
    Ok(lines.join("\n") + "\n")
}

/// Tells the login files in a cluster's folder where all its nodes listen.
pub fn add_gateways(folder: &Path, cluster: &Cluster) -> std::io::Result<()> {
    let kinds =
        [("logins", cluster.gateways(|it| it.eti)), ("fix-logins", cluster.gateways(|it| it.fix))];
    for (kind, gateways) in kinds {
        for path in
            fs::read_dir(folder.join(kind)).into_iter().flatten().flatten().map(|it| it.path())
        {
            let is_login = path.extension().is_some_and(|it| it == "toml");
            let text = fs::read_to_string(&path).ok().filter(|_| is_login);
            if let Some(text) = text.as_deref().and_then(without_gateways) {
                fs::write(&path, format!("{}\n{}", text.trim_end(), gateways_line(&gateways)))?;
            }
        }
    }
    Ok(())
}

/// A line for a login file.
pub(crate) fn gateways_line(gateways: &[Vec<SocketAddr>]) -> String {
    let lists = gateways.iter().map(|group| format!("    {},\n", strings(group)));
    format!("{COMMENT}\ngateways = [\n{}]\n", lists.collect::<String>())
}
