//! Market supervision: it acts at random, and once the faults have stopped it lifts every stop.

use uncross_venue::control::{Act, Control, Request};

use crate::plan::MEMBERS;
use crate::run::{Run, Stage};

pub(crate) fn supervise(run: &Run, control: &Control) {
    let (world, process) = (&run.world, run.world.process());
    let perform = |act| {
        let reason = format!("{:x}", world.draw(..));
        let outcome = control.act(&Request::new("the simulation", &reason, act));
        if let Some(outcome) = outcome.ok().filter(|_| world.is_alive(process)) {
            world.note("an act of supervision");
            run.acts.borrow_mut().push((reason, outcome.journal));
        }
    };
    if world.calm.get() {
        lifts(run).for_each(perform);
        return run.stage.set(Stage::Open);
    }
    while world.is_alive(process) {
        world.sleep_ms(..80);
        let (act, lift) = draw(run);
        perform(act);
        world.sleep_ms(..15);
        lift.map(perform);
    }
}

/// An act, and what lifts it.
fn draw(run: &Run) -> (Act, Option<Act>) {
    let world = &run.world;
    let name = run.plan.symbol(world.draw(..run.plan.securities.len() as u64) as usize);
    let code = world.pick(&MEMBERS).to_owned();
    let (instrument, member) = (name.clone(), code.clone());
    match world.draw(..6) {
        0 => (Act::Halt, Some(Act::LiftHalt)),
        1 => (Act::Suspend { instrument }, Some(Act::Resume { instrument: name })),
        2 => (Act::StopMember { member }, Some(Act::ReleaseMember { member: code })),
        3 => (Act::Auction { instrument }, None),
        4 => (Act::CancelOrders { member, instrument: None }, None),
        _ => (Act::EndInterruption { instrument }, None),
    }
}

fn lifts(run: &Run) -> impl Iterator<Item = Act> {
    let symbols = (0..run.plan.securities.len()).map(|place| run.plan.symbol(place));
    let resumptions = symbols.map(|instrument| Act::Resume { instrument });
    let releases = MEMBERS.map(|code| Act::ReleaseMember { member: code.to_owned() });
    [Act::LiftHalt].into_iter().chain(resumptions).chain(releases)
}
