//! Running out of file descriptors. The limit is the whole process's, so this test has its own.

#[expect(dead_code, reason = "the other tests use the rest")]
mod rig;

use std::fs::File;

use uncross_transport::{Notice, Shortage};

#[test]
fn newcomers_wait_for_descriptors_while_the_rest_are_served() {
    let limit = libc::rlimit { rlim_cur: 64, rlim_max: 64 };
    // SAFETY: the limit outlives the call.
    assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_NOFILE, &limit) }, 0);
    rig::on_each(8, 64, |mut rig| {
        let (mut early, early_id) = rig.connect();
        let mut late = rig.dial();
        let hoard: Vec<_> = (0..64).map_while(|_| File::open("/dev/null").ok()).collect();

        let refusal = Notice::Refusing(Shortage::System(libc::EMFILE));
        rig.until(|rig| rig.notices.contains(&refusal));
        rig.assert_serves(&mut early, early_id);

        drop(hoard);
        let late_id = rig.opened();
        rig.assert_serves(&mut late, late_id);
    });
}
