//! Plots as SVG: latency by percentile, and latency against rate.

use std::num::NonZero;
use std::path::{Path, PathBuf};

use hdrhistogram::Histogram;
use plotters::coord::Shift;
use plotters::coord::combinators::BindKeyPoints;
use plotters::prelude::*;

use crate::rota::Turns;
use crate::sweep::microseconds;
use crate::{Conditions, Error, Step, SweepResults};

const SIZE: (u32, u32) = (860, 500);
const FONT: &str = "sans-serif";
/// From Okabe and Ito's palette, which the colour-blind can tell apart.
const VENUE: RGBColor = RGBColor(0, 114, 178);
const AGAINST: RGBColor = RGBColor(86, 180, 233);
const ECHO: RGBColor = RGBColor(213, 94, 0);
const PLAIN: RGBColor = RGBColor(0, 158, 115);
const SYNC: RGBColor = RGBColor(204, 121, 167);
const GREY: RGBColor = RGBColor(90, 90, 90);
const GRID: RGBColor = RGBColor(228, 228, 228);

type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// A file that is known to be writable before the run.
pub(crate) struct Plot(PathBuf);

struct Line {
    name: String,
    colour: RGBColor,
    dashed: bool,
    /// With times in microseconds.
    points: Vec<(f64, f64)>,
}

/// Both axes are logarithmic.
struct Figure<'a> {
    title: String,
    conditions: &'a Conditions,
    x_name: &'static str,
    x_marks: Vec<f64>,
    x_label: fn(f64) -> String,
    /// Whether each point of a solid line is a measurement of its own, and gets a dot.
    dots: bool,
    lines: Vec<Line>,
}

impl Plot {
    pub(crate) fn create(path: &Path) -> Result<Plot, Error> {
        // An earlier plot stays until there is a new one.
        let opened = std::fs::File::options().append(true).create(true).open(path);
        opened.map(|_| Plot(path.to_owned())).map_err(|cause| Error::unwritable(path, cause))
    }

    /// The x of a percentile is how many requests there are for each slower one.
    pub(crate) fn percentiles(
        self,
        turns: &Turns,
        rate: Option<NonZero<u32>>,
        conditions: &Conditions,
    ) -> Result<(), Error> {
        let all = [
            ("venue", VENUE, &turns.venue),
            ("second venue", AGAINST, &turns.against),
            ("echo", ECHO, &turns.echo),
            ("plain echo", PLAIN, &turns.plain),
            ("bare sync", SYNC, &turns.sync),
        ];
        let lines =
            all.into_iter().filter(|it| !it.2.slices.is_empty()).map(|(name, colour, it)| Line {
                name: name.into(),
                colour,
                dashed: false,
                points: curve(&it.total.latency_ns),
            });
        let decades = turns.venue.total.answered.max(10).ilog10() as i32;
        let pace = rate.map_or("full speed".into(), |it| grouped(it.get().into()) + " a second");
        self.write(&Figure {
            title: format!("Order to answer, at {pace}"),
            conditions,
            x_name: "percentile",
            x_marks: [2.0].into_iter().chain((1..=decades).map(|it| 10_f64.powi(it))).collect(),
            x_label: |x| {
                format!("{:.*}%", (x.log10().round() as usize).max(2) - 2, 100.0 - 100.0 / x)
            },
            dots: false,
            lines: lines.collect(),
        })
    }

    pub(crate) fn rates(self, sweep: &SweepResults) -> Result<(), Error> {
        let line = |name: &str, colour, dashed, time_ns: &dyn Fn(&Step) -> u64| {
            let point = |step: &Step| (f64::from(step.rate), microseconds(time_ns(step)));
            Line {
                name: name.into(),
                colour,
                dashed,
                points: sweep.steps.iter().map(point).collect(),
            }
        };
        let lines = vec![
            line("venue p99", VENUE, false, &|step| step.slices_ns.p99),
            line("venue p50", VENUE, true, &|step| step.slices_ns.p50),
            line("echo p99", ECHO, false, &|step| step.echo_slices_ns.p99),
            line("echo p50", ECHO, true, &|step| step.echo_slices_ns.p50),
            line("p99 to hold", GREY, true, &|_| sweep.p99_ns_max),
        ];
        let p99 = time_label(microseconds(sweep.p99_ns_max));
        let title = match sweep.rate_max {
            Some(rate) => format!("A p99 of {p99} holds up to {} a second", grouped(rate.into())),
            None => format!("A p99 of {p99} holds at no rate"),
        };
        self.write(&Figure {
            title,
            conditions: &sweep.conditions,
            x_name: "requests a second (each time is the median over that rate's slices)",
            x_marks: marks(sweep.steps.iter().map(|step| step.rate.into())),
            x_label: grouped,
            dots: true,
            lines,
        })
    }

    fn write(self, figure: &Figure<'_>) -> Result<(), Error> {
        let mut svg = String::new();
        let drawn = figure.draw(SVGBackend::with_string(&mut svg, SIZE).into_drawing_area());
        drawn.map_err(|cause| Error::unwritable(&self.0, cause))?;
        std::fs::write(&self.0, svg).map_err(|cause| Error::unwritable(&self.0, cause))
    }
}

impl Figure<'_> {
    fn draw(&self, area: DrawingArea<SVGBackend<'_>, Shift>) -> Drawn {
        area.fill(&WHITE)?;
        let (text, small) = ((FONT, 17).into_font(), (FONT, 15).into_font().color(&GREY));
        area.draw_text(&self.title, &(FONT, 24).into_font().color(&BLACK), (20, 14))?;
        let Conditions { version, debug_build, host, .. } = self.conditions;
        let build = if *debug_build { " (debug build)" } else { "" };
        let settings = format!("uncross {version}{build}: {}", self.conditions.summary());
        area.draw_text(&settings, &small, (20, 42))?;
        area.draw_text(&host.to_string(), &small, (20, 59))?;

        let points = || self.lines.iter().flat_map(|line| &line.points);
        let y_marks = marks(points().map(|point| point.1));
        let axis = |marks: &[f64]| {
            (marks[0]..marks[marks.len() - 1]).log_scale().with_key_points(marks.to_vec())
        };
        let mut chart = ChartBuilder::on(&area)
            .margin_top(90)
            .margin_bottom(14)
            .margin_right(165)
            .x_label_area_size(55)
            .y_label_area_size(80)
            .build_cartesian_2d(axis(&self.x_marks), axis(&y_marks))?;
        chart
            .configure_mesh()
            .light_line_style(TRANSPARENT)
            .bold_line_style(GRID)
            .axis_style(GREY)
            .label_style(text.clone())
            .x_desc(self.x_name)
            .x_label_formatter(&|x| (self.x_label)(*x))
            .y_label_formatter(&|y| time_label(*y))
            .draw()?;
        for (Line { name, colour, dashed, points }, y) in self.lines.iter().zip((100..).step_by(24))
        {
            let (style, left) = (colour.stroke_width(2), SIZE.0 as i32 - 145);
            let within = points.iter().filter(|it| Some(&it.0) <= self.x_marks.last());
            let points = Vec::from_iter(within.map(|&(x, y)| (x, y.max(y_marks[0]))));
            let sample = [(left, y), (left + 26, y)];
            if *dashed {
                chart.draw_series(DashedLineSeries::new(points, 6, 4, style))?;
                area.draw(&plotters::element::DashedPathElement::new(sample, 6, 4, style))?;
            } else {
                chart.draw_series(LineSeries::new(points.clone(), style))?;
                let dots = points.into_iter().filter(|_| self.dots);
                chart.draw_series(dots.map(|point| Circle::new(point, 3, colour.filled())))?;
                area.draw(&PathElement::new(sample, style))?;
            }
            area.draw_text(name, &text.color(&BLACK), (left + 34, y - 6))?;
        }
        area.present()
    }
}

/// From the median on, a point at every twentieth of a decade, as far as there are enough times.
fn curve(times_ns: &Histogram<u64>) -> Vec<(f64, f64)> {
    let places = (7..).map(|step| 10_f64.powf(f64::from(step) / 20.0));
    let places = std::iter::once(2.0).chain(places);
    let point = |x: f64| (x, microseconds(times_ns.value_at_quantile(1.0 - 1.0 / x)));
    places.take_while(|x| *x <= times_ns.len().max(2) as f64).map(point).collect()
}

/// At least two round numbers that span the values: 1, 2 and 5 in each decade, or if those would be
/// too many the decades alone.
fn marks(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let values = values.map(|value| value.clamp(0.001, 1e12));
    let (low, high) = values.fold((1e12, 0.001), |(a, b), it| (it.min(a), it.max(b)));
    let steps: &[f64] = if high / low > 200.0 { &[1.0] } else { &[1.0, 2.0, 5.0] };
    let decade = |power| steps.iter().map(move |step| step * 10_f64.powi(power));
    let all: Vec<f64> = (-4..14).flat_map(decade).collect();
    let first = all.partition_point(|mark| *mark <= low) - 1;
    all[first..=all.partition_point(|mark| *mark < high).max(first + 1)].to_vec()
}

fn time_label(microseconds: f64) -> String {
    let (unit, name) = [(1e6, "s"), (1e3, "ms"), (1.0, "µs")]
        .into_iter()
        .find(|(unit, _)| microseconds >= *unit)
        .unwrap_or((0.001, "ns"));
    format!("{} {name}", (microseconds / unit * 1000.0).round() / 1000.0)
}

/// A whole number, with commas between its thousands.
fn grouped(number: f64) -> String {
    match number.round() as u64 {
        whole @ ..1000 => whole.to_string(),
        whole => format!("{},{:03}", grouped((whole / 1000) as f64), whole % 1000),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_marks_are_round_and_span_the_values() {
        assert_eq!(marks([13.0, 90.0].into_iter()), [10.0, 20.0, 50.0, 100.0]);
        assert_eq!(marks([13.0, 9000.0].into_iter()), [10.0, 100.0, 1000.0, 10_000.0]);
        assert_eq!(marks([20.0].into_iter()), [20.0, 50.0]);
        assert_eq!(marks([0.0, f64::MAX].into_iter()).len(), 16);
    }

    #[test]
    fn labels_have_units_and_commas() {
        assert_eq!([0.5, 20.0, 2500.0, 1e6].map(time_label), ["500 ns", "20 µs", "2.5 ms", "1 s"]);
        assert_eq!([999.0, 1_020_003.0].map(grouped), ["999", "1,020,003"]);
    }
}
