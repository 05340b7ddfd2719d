//! Changes to a running schedule: new instruments and hours, and supervision's phases.

use super::*;

/// What the schedule needs of an instrument's definition.
pub(crate) struct Listed {
    segment: String,
    dates: (Date, Date),
}

impl From<&Instrument> for Listed {
    fn from(it: &Instrument) -> Listed {
        let dates = (it.first_day.unwrap_or(Date::MIN), it.last_day.unwrap_or(Date::MAX));
        Listed { segment: it.segment.to_string(), dates }
    }
}

impl Course {
    pub(super) fn new(listed: &Listed, segments: &[Arc<Segment>]) -> Course {
        Course {
            segment: segments.iter().find(|segment| segment.name == listed.segment).cloned(),
            dates: listed.dates,
            ..Course::default()
        }
    }
}

impl Scheduler {
    /// Follows these hours from now on, as a restart would. `listed` has every instrument.
    pub(crate) fn replan(
        &mut self,
        (calendar, segments): (Calendar, Vec<Segment>),
        listed: &[Listed],
        now_ns: u64,
    ) {
        let is_same_calendar = std::mem::replace(&mut self.calendar, calendar) == self.calendar;
        let segments: Vec<_> = segments.into_iter().map(Arc::new).collect();
        self.courses.resize_with(listed.len(), Course::default);
        for (id, listed) in (0..).map(InstrumentId).zip(listed) {
            let (new, course) = (Course::new(listed, &segments), &mut self.courses[id.0 as usize]);
            if is_same_calendar && (&new.segment, new.dates) == (&course.segment, course.dates) {
                continue;
            }
            (course.segment, course.dates) = (new.segment, new.dates);
            match &course.day {
                Some(day) if course.step > 0 => {
                    let segment = course.segment.as_ref();
                    if segment.and_then(|it| self.calendar.day(it, day.date)).as_ref() != Some(day)
                    {
                        let (date, due) = (day.date, day.steps[course.step - 1].phase);
                        self.resume_day(id, date, due, now_ns);
                    }
                }
                _ => self.plan_day(id, now_ns, 0),
            }
        }
    }

    /// Supervision has started this phase. If the day's schedule has it still to come, the steps
    /// up to it are passed over. Any other phase lasts until the next step.
    pub(crate) fn pass_to(&mut self, id: InstrumentId, phase: Phase, now_ns: u64) {
        let course = &mut self.courses[id.0 as usize];
        let Some(day) = course.day.as_ref().filter(|_| course.step > 0) else { return };
        match day.steps[course.step - 1..].iter().position(|step| step.phase == phase) {
            None | Some(0) => {}
            Some(_) if phase == Phase::Closed => self.plan_day(id, now_ns, 0),
            Some(passed) => {
                course.step += passed;
                self.plan_step(id, 0);
            }
        }
    }
}
