//! Finds and plays the rulebook's scenarios.

use std::fs;
use std::path::{Path, PathBuf};

use uncross_script::Scenario;

/// A file of this package, or of the manual.
pub fn path(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative)
}

/// The text of a file.
pub fn text(path: &Path) -> String {
    fs::read_to_string(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

/// Every file in a folder and below it, in order.
pub fn files(folder: &Path) -> Vec<PathBuf> {
    let entries =
        fs::read_dir(folder).unwrap_or_else(|error| panic!("{}: {error}", folder.display()));
    let mut paths: Vec<_> = entries.map(|entry| entry.expect("a folder's entry").path()).collect();
    paths.sort();
    paths
        .into_iter()
        .flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] })
        .collect()
}

/// A scenario as it is written, and again in each profile of its `# Also in:` comment, each with a
/// name for messages.
pub fn in_each_profile(path: &Path) -> Vec<(String, String)> {
    let (name, text) = (path.display(), text(path));
    let own = text.split_whitespace().find(|word| word.starts_with("profile="));
    let own = own.unwrap_or_else(|| panic!("{name} names no profile"));
    let others = text.lines().filter_map(|line| line.strip_prefix("# Also in:"));
    let others = others.flat_map(str::split_whitespace).map(|profile| {
        (format!("{name} in {profile}"), text.replacen(own, &format!("profile={profile}"), 1))
    });
    [(name.to_string(), text.clone())].into_iter().chain(others).collect()
}

/// Plays named scenarios, and panics with every fault unless all hold and each expects something.
pub fn assert_all_hold(scenarios: impl IntoIterator<Item = (String, String)>) {
    let (mut played, mut faults) = (0, Vec::new());
    for (name, text) in scenarios {
        played += 1;
        match Scenario::read(text.as_bytes()).and_then(|scenario| scenario.play()) {
            Ok(outcome) if outcome.expectations == 0 => {
                faults.push(format!("{name} expects nothing"))
            }
            Ok(outcome) => faults.extend(outcome.failures.iter().map(|at| format!("{name}, {at}"))),
            Err(error) => faults.push(format!("{name}, {error}")),
        }
    }
    assert!(played > 0, "there are no scenarios");
    assert!(faults.is_empty(), "\n{}\n", faults.join("\n"));
}
