//! Writing a folder, and the logins.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use uncross_config::{Config, Login, Segment, WriteError, write_example};
use uncross_core::{Price, Profile, TickTable};

#[test]
fn the_example_loads_in_every_profile_and_its_logins_fit() {
    for &profile in Profile::ALL {
        let folder = tempfile::tempdir().unwrap();
        write_example(folder.path(), profile, 1).unwrap();
        let config = Config::load(folder.path()).unwrap();
        assert_eq!(config.profile, profile);
        for member in &config.members {
            let path = folder.path().join(format!("logins/{}.toml", member.firm.code));
            let (login, session, user) =
                (Login::load(&path).unwrap(), &member.sessions[0], &member.users[0]);
            assert_eq!(
                (login.address, login.session, login.user),
                (config.listen, session.id, user.id)
            );
            assert!(session.password_hash.verify(login.session_password.as_str().as_bytes()));
            assert!(user.password_hash.verify(login.user_password.as_str().as_bytes()));
        }
    }
}

#[test]
fn secrets_are_the_owner_s_alone() {
    let folder = tempfile::tempdir().unwrap();
    write_example(folder.path(), Profile::BseMain, 1).unwrap();
    for name in ["members.csv", "logins/ALPHA.toml", "logins/BETA.toml"] {
        let mode = folder.path().join(name).metadata().unwrap().permissions().mode();
        assert_eq!(mode & 0o077, 0, "{name}");
    }
}

#[test]
fn nothing_is_written_if_anything_is_in_the_way() {
    for name in ["members.csv", "logins"] {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join(name), "mine").unwrap();
        let error = write_example(folder.path(), Profile::BseMain, 1).unwrap_err();
        assert!(error.to_string().contains(name), "{error}");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
        assert_eq!(fs::read_to_string(folder.path().join(name)).unwrap(), "mine");
    }
}

#[test]
fn a_name_stays_text_in_a_spreadsheet_and_comes_back() {
    let (folder, mut config) = (tempfile::tempdir().unwrap(), Config::default());
    let ticks = TickTable::fixed(Price::whole(1)).unwrap();
    config.add_instrument("A", Segment::MAIN, ticks, Price::whole(1)).name = "=1+1, \"Я\"".into();
    assert_eq!(config.check(), Ok(()));
    assert!(
        matches!(config.write(folder.path()), Err(WriteError::Invalid(_))),
        "it has no members"
    );
    config.add_login("A", "@A").unwrap();
    config.write(folder.path()).unwrap();
    let text = fs::read_to_string(folder.path().join("instruments.csv")).unwrap();
    assert!(text.starts_with('\u{feff}') && text.contains(",\"'=1+1,"), "{text}");
    assert_eq!(Config::load(folder.path()).unwrap(), config);
}

#[test]
fn a_login_s_faults_are_named_without_its_passwords() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("login.toml");
    let text = "address = 1\nmember = 'A'\nsession = 1\nsession_password = 'two words'\n\
        usr = 1\nuser_password = 'good'";
    fs::write(&path, text).unwrap();
    let faults = Login::load(&path).unwrap_err().to_string();
    for part in ["the key user is missing", ":4:20: session_password: a password has", "mean user?"]
    {
        assert!(faults.contains(part), "{faults}");
    }
    assert!(!faults.contains("two words"), "{faults}");
}
