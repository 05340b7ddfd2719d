//! Auctions' demand and supply curves, as SVG.

use plotters::coord::Shift;
use plotters::prelude::*;
use uncross_core::Price;

use super::printable;
use crate::Auction;
use crate::play::auction::Step;

/// The most auctions in one picture.
pub const PLOTS_MAX: usize = 32;

/// How many prices are drawn on each side of the auction's, so that far limits do not flatten it.
const STEPS_AROUND: usize = 25;
const PANEL: (u32, u32) = (860, 480);
const FONT: &str = "sans-serif";
const DEMAND: RGBColor = RGBColor(0, 114, 178);
const SUPPLY: RGBColor = RGBColor(213, 94, 0);

type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// An SVG document with one chart for each of the first [`PLOTS_MAX`] auctions, each given with
/// its scenario's name.
pub fn plot(auctions: &[(&str, &Auction)]) -> std::io::Result<String> {
    let mut svg = String::new();
    draw(&mut svg, &auctions[..auctions.len().min(PLOTS_MAX)]).map_err(std::io::Error::other)?;
    Ok(svg)
}

fn draw(svg: &mut String, auctions: &[(&str, &Auction)]) -> Drawn {
    let panels = auctions.len().max(1);
    let page = SVGBackend::with_string(svg, (PANEL.0, PANEL.1 * panels as u32)).into_drawing_area();
    page.fill(&WHITE)?;
    if auctions.is_empty() {
        page.draw(&Text::new("No auction took place.", (20, 20), (FONT, 22)))?;
    }
    for (panel, (name, auction)) in page.split_evenly((panels, 1)).iter().zip(auctions) {
        let (head, body) = panel.split_vertically(80);
        let result = auction
            .result
            .map_or("No price".into(), |result| format!("{} at {}", result.volume, result.price));
        let title = format!("{result} ({}): {}", auction.rule().0, auction.title());
        head.draw(&Text::new(title, (20, 20), (FONT, 22)))?;
        let source = format!("{}, line {}", printable(name), auction.line);
        head.draw(&Text::new(source, (20, 50), (FONT, 15).into_font().color(&BLACK.mix(0.6))))?;
        chart(&body, auction)?;
    }
    page.present()
}

fn steps_in_view(auction: &Auction) -> &[Step] {
    let steps = &auction.steps;
    let centre = match auction.result {
        Some(result) => steps.partition_point(|step| step.price < result.price),
        None => steps.iter().position(|step| step.at[0] == 0).unwrap_or(steps.len()),
    };
    &steps[centre.saturating_sub(STEPS_AROUND)..steps.len().min(centre + STEPS_AROUND + 1)]
}

fn chart(area: &DrawingArea<SVGBackend, Shift>, auction: &Auction) -> Drawn {
    let steps = steps_in_view(auction);
    let (Some(first), Some(last)) = (steps.first(), steps.last()) else { return Ok(()) };
    let (low, high) = (first.price.raw(), last.price.raw());
    let margin = if high > low { (high - low) / 8 } else { low / 100 }.max(1);
    let (left, right) = ((low - margin).max(0), high + margin);
    // No finer labels than the limits are apart: there may be no such prices.
    let gap = steps.windows(2).map(|pair| pair[1].price.raw() - pair[0].price.raw()).min();
    let labels = gap.map_or(3, |gap| ((right - left) / gap + 2).min(10));
    let most = steps.iter().flat_map(|step| step.at).max().unwrap_or(0).max(10);
    // The legend goes above the curves.
    let top = most + most / 2;
    let mut chart = ChartBuilder::on(area)
        .margin_right(30)
        .margin_left(10)
        .x_label_area_size(55)
        .y_label_area_size(100)
        .build_cartesian_2d(left..right, 0..top)?;
    chart
        .configure_mesh()
        .x_desc("price")
        .y_desc("quantity")
        .x_labels(labels as usize)
        .x_label_formatter(&|&raw| Price::from_raw(raw).to_string())
        .label_style((FONT, 15))
        // plotters overflows when an integer axis is asked for fewer than two lines.
        .max_light_lines(1)
        .light_line_style(TRANSPARENT)
        .bold_line_style(BLACK.mix(0.1))
        .draw()?;
    // The curves can run together, so the lower one is the wider.
    for (side, name, style) in
        [(0, "demand", DEMAND.stroke_width(5)), (1, "supply", SUPPLY.stroke_width(2))]
    {
        let corners = steps.iter().flat_map(|step| {
            [step.below, step.at, step.above].map(|sums| (step.price.raw(), sums[side]))
        });
        let (start, end) = ((left, first.below[side]), (right, last.above[side]));
        let mut points: Vec<_> = [start].into_iter().chain(corners).chain([end]).collect();
        points.dedup();
        let series = chart.draw_series(LineSeries::new(points, style))?;
        series.label(name).legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
    }
    if let Some(result) = auction.result {
        let point = (result.price.raw(), result.volume);
        let series = chart.draw_series([Circle::new(point, 6, BLACK.filled())])?;
        series.label("auction price").legend(|(x, y)| Circle::new((x + 10, y), 5, BLACK.filled()));
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::UpperMiddle)
        .label_font((FONT, 15))
        .background_style(WHITE.mix(0.85))
        .draw()
}
