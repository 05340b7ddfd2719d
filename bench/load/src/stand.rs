//! A venue in this process with its member logged on. It rests between its slices.

use std::iter::Peekable;
use std::path::Path;

use uncross_config::Config;
use uncross_venue::probe::{Pause, Probe, Trace};
use uncross_venue::{Summary, Venue};

use crate::drive::{Measurement, Pace};
use crate::flow::{Flow, Requests};
use crate::layout::Layout;
use crate::member::{Member, Tally};
use crate::run::{self, SETTLING};
use crate::series::Series;
use crate::site::Site;
use crate::{Error, Settings};

pub(crate) struct Stand {
    /// First, since a venue that rests cannot stop.
    pause: Option<Pause>,
    probe: Probe,
    member: Member,
    requests: Peekable<Requests>,
    pub(crate) config: Config,
    pub(crate) venue: Venue,
    _site: Site,
}

impl Stand {
    pub(crate) fn start(
        settings: &Settings,
        flow: Flow,
        (layout, folder): (&Layout, &Path),
        note: &mut dyn FnMut(&str),
    ) -> Result<Stand, Error> {
        let (mut config, mut login) = run::configure(settings, &flow, layout)?;
        let (site, probe) = (Site::new(&mut config)?, Probe::new(settings.stages));
        let setup = (&config, layout, &site);
        let venue = run::start(folder, setup, &mut login, Some(probe.clone()), note)?;
        let member = site.on_member_side(|| Member::log_on(&login, &config))?;
        let (pause, requests) = (Some(probe.pause().0), flow.requests.peekable());
        Ok(Stand { pause, probe, member, requests, config, venue, _site: site })
    }

    pub(crate) fn has_requests(&mut self) -> bool {
        self.requests.peek().is_some()
    }

    /// Wakes the venue for one slice.
    pub(crate) fn slice(
        &mut self,
        series: &mut Series,
        pace: &Pace<'_>,
    ) -> Result<(Measurement, Trace), Error> {
        self.pause = None;
        std::thread::sleep(SETTLING);
        self.member.number_afresh();
        let slice = series.drive(&mut self.member, &mut self.requests, pace)?;
        let (pause, trace) = self.probe.pause();
        self.pause = Some(pause);
        series.note(&trace);
        Ok((slice, trace))
    }

    /// Logs out, stops the venue, and checks that both counted the same trades.
    pub(crate) fn finish(self) -> Result<(Tally, Summary), Error> {
        drop(self.pause);
        let tally = self.member.log_out();
        // If the venue has failed, its own error says why the member lost it.
        let (summary, tally) = (self.venue.stop()?, tally?);
        tally.check(summary.totals.trades, summary.totals.traded_quantity)?;
        Ok((tally, summary))
    }

    /// Stops the venue after a slice has failed, and gives the better of the two reasons.
    pub(crate) fn explain(self, error: Error) -> Error {
        drop((self.pause, self.member));
        self.venue.stop().map_or_else(Error::from, |_| error)
    }
}
