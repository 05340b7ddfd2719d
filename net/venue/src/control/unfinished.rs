//! What a start completes of the acts that a crash cut short.

use uncross_core::{Action, Command, Engine, Supervision};

/// What to apply to each engine, so that a member that is stopped in any is so in all, and the
/// same for a halt. A crash can fall between two partitions, and a partition can be new.
pub(crate) fn missing_stops(engines: &[&Engine]) -> Vec<Vec<Command>> {
    let stopped =
        engines[0].members().filter(|(id, _)| engines.iter().any(|it| it.is_stopped(*id)));
    let stopped: Vec<_> = stopped.collect();
    let halted = engines.iter().any(|engine| engine.is_halted());
    let missing = |engine: &&Engine| {
        let stops = stopped.iter().filter(|(id, _)| !engine.is_stopped(*id));
        let stops =
            stops.map(|(id, it)| (Action::StopMember(*id), format!("stop-member {}", it.code)));
        let halt = (halted && !engine.is_halted()).then(|| (Action::Halt, "halt".to_owned()));
        let command = |(action, what)| {
            let mut supervision = Supervision::from(action);
            supervision.by = "the venue".to_owned();
            (supervision.reason, supervision.what) =
                ("it holds in another partition".to_owned(), what);
            Command::Supervise(supervision.into())
        };
        stops.chain(halt).map(command).collect()
    };
    engines.iter().map(missing).collect()
}
