//! The demo's timeline on standard error, with a live bar under it on a terminal.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::summary::{grouped, money};
use super::tally::Tally;
use crate::output;

const BAR_STEPS: u64 = 1000;
/// Where there is no bar, a line of counts comes this many times a day.
const STATUS_LINES: u64 = 8;

pub(super) struct Progress {
    bar: ProgressBar,
    step: u64,
}

impl Progress {
    pub(super) fn new() -> Progress {
        let style = ProgressStyle::with_template("{bar:12} {wide_msg}").expect("it is well-formed");
        let bar = ProgressBar::new(BAR_STEPS).with_finish(ProgressFinish::AndClear);
        Progress { bar: bar.with_style(style), step: 0 }
    }

    pub(super) fn say(&self, seconds: f64, text: &str) {
        self.bar.suspend(|| output::note(format_args!("{seconds:5.1}s  {text}")));
    }

    pub(super) fn show(&mut self, seconds: f64, day_share: f64, tally: &Tally) {
        let step = ((day_share * BAR_STEPS as f64) as u64).min(BAR_STEPS - 1);
        let before = std::mem::replace(&mut self.step, step);
        if !self.bar.is_hidden() && step != before {
            self.bar.set_message(status(tally));
            self.bar.set_position(step);
        } else if step * STATUS_LINES / BAR_STEPS != before * STATUS_LINES / BAR_STEPS {
            self.say(seconds, &format!("  {}", status(tally)));
        }
    }
}

fn status(tally: &Tally) -> String {
    let prices = tally.instruments.iter().map(|it| format!("  {} {}", it.symbol, money(it.last)));
    format!("{} trades", grouped(tally.totals.trades)) + &prices.collect::<String>()
}
