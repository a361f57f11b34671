//! A sweep as an SVG picture: its last variable runs along the bottom, and the others tell the
//! curves apart.

mod axis;

use axis::Axis;
use indexmap::{IndexMap, IndexSet};
use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use stoklaim_checker::{Answer, Coordinate, Point, Quantity};

use super::Assurance;
use super::answers::written;
use super::tables::coordinate;
use super::{known_value, printable};

const WIDTH: u32 = 640;
const HEIGHT: u32 = 400;
const FONT: (&str, u32) = ("sans-serif", 18);
const LEGEND_ROW: u32 = 22;
const MAX_LEGEND_ENTRIES: usize = CURVES.len() * DASHES.len();
const DASHES: [Option<u32>; 3] = [None, Some(9), Some(3)];
const DASH_GAP: u32 = 4;
/// A curve with more points has no markers.
const MAX_MARKERS: usize = 40;

const PAPER: RGBColor = RGBColor(0xff, 0xff, 0xff);
const INK: RGBColor = RGBColor(0x33, 0x33, 0x33);
const GRID: RGBColor = RGBColor(0xdd, 0xdd, 0xdd);
const DARK_THEME: &str = "<style>@media (prefers-color-scheme: dark) { \
    [fill='#FFFFFF'] { fill: #1e1e1e } [fill='#333333'] { fill: #dddddd } \
    [stroke='#333333'] { stroke: #bbbbbb } [stroke='#DDDDDD'] { stroke: #444444 } }</style>";
/// Of middling lightness, so that each shows on both papers.
const CURVES: [RGBColor; 8] = [
    RGBColor(0x2b, 0x83, 0xd6),
    RGBColor(0xe0, 0x6c, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x5f, 0xa7),
    RGBColor(0x8f, 0x76, 0xe0),
    RGBColor(0xa8, 0x8a, 0x00),
    RGBColor(0xe0, 0x48, 0x48),
    RGBColor(0x80, 0x8c, 0x94),
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

struct Plot {
    x: Axis,
    y: Axis,
    x_title: String,
    y_title: String,
    /// By their legends; a point with no finite result is a gap.
    curves: IndexMap<String, Vec<Option<(f64, Quantity)>>>,
}

pub fn sweep_svg(
    name: &str,
    variables: &[String],
    points: &[Point],
    assurance: Assurance,
) -> String {
    let plot = Plot::new(name, variables, points, assurance);
    let legend = plot.legend();
    let height = HEIGHT + legend.last().map_or(0, |&((_, y), _)| y as u32 + LEGEND_ROW);
    let mut svg = String::new();
    let draw = |area: Area| {
        area.fill(&PAPER)?;
        let (chart, below) = area.split_vertically(HEIGHT);
        plot.draw(&chart)?;
        draw_legend(&below, &legend)?;
        area.present()
    };
    draw(SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area())
        .expect("a string takes any drawing");
    svg.replacen('>', &format!(">\n{DARK_THEME}"), 1)
}

impl Plot {
    fn new(name: &str, variables: &[String], points: &[Point], assurance: Assurance) -> Self {
        let (x_title, others) =
            variables.split_last().map_or(("", &[][..]), |(last, others)| (last, others));
        let (x, inputs) = inputs(points);
        let mut curves: IndexMap<String, Vec<_>> = IndexMap::new();
        for (point, input) in points.iter().zip(inputs) {
            let settings = others.iter().zip(&point.at).map(|(name, at)| match at {
                // The text of an expression speaks for itself.
                Coordinate::Text(text) if name == "series" => text.clone(),
                _ => format!("{name} = {}", coordinate(at)),
            });
            let curve = curves.entry(settings.collect::<Vec<_>>().join(", ")).or_default();
            curve.push((input, height(&point.answer)));
        }
        let sorted = |(legend, mut curve): (String, Vec<(f64, Option<Quantity>)>)| {
            curve.sort_by(|a, b| a.0.total_cmp(&b.0));
            (legend, curve.into_iter().map(|(input, height)| Some((input, height?))).collect())
        };
        let heights = points.iter().filter_map(|point| height(&point.answer));
        let y = match points.iter().all(|point| point.answer.quantity.is_none()) {
            true => Axis::named(vec!["false".to_owned(), "true".to_owned()]),
            false => {
                Axis::for_results(&heights.flat_map(|it| [it.lower, it.upper]).collect::<Vec<_>>())
            }
        };
        let y_title = match points.iter().find_map(|point| point.answer.confidence) {
            Some(confidence) => {
                let (level, adjective) = (written(confidence * 100.0), assurance.adjective());
                format!("{} ({level}% {adjective}estimate)", short(name, 24 - adjective.len() / 2))
            }
            None => short(name, 36),
        };
        Self {
            x,
            y,
            x_title: short(x_title, 50),
            y_title,
            curves: curves.into_iter().map(sorted).collect(),
        }
    }

    fn draw(&self, area: &Area) -> Drawn {
        let mut chart = ChartBuilder::on(area)
            .margin(14)
            .margin_right(28)
            .x_label_area_size(48)
            .y_label_area_size(96)
            .build_cartesian_2d(self.x.range.clone(), self.y.range.clone())?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(GRID)
            .axis_style(INK)
            .label_style(FONT.into_font().color(&INK))
            .x_labels(8)
            .y_labels(8)
            .x_label_formatter(&|&position| short(&self.x.label(position), 10))
            .y_label_formatter(&|&position| self.y.label(position))
            .x_desc(&self.x_title)
            .y_desc(&self.y_title)
            .draw()?;
        let place = |input, height| (self.x.position(input), self.y.position(height));
        let visible = (self.y.range.end - self.y.range.start) / 200.0;
        for (index, curve) in self.curves.values().enumerate() {
            let (colour, dash) = style(index);
            for stretch in curve.split(Option::is_none) {
                let line: Vec<_> =
                    stretch.iter().flatten().map(|&(input, it)| place(input, it.value)).collect();
                if curve.len() <= MAX_MARKERS || line.len() == 1 {
                    chart.draw_series(
                        line.iter().map(|&point| Circle::new(point, 3, colour.filled())),
                    )?;
                }
                match dash {
                    Some(dash) => chart.draw_series([DashedPathElement::new(
                        line,
                        dash,
                        DASH_GAP,
                        colour.stroke_width(2),
                    )])?,
                    None => chart.draw_series([PathElement::new(line, colour.stroke_width(2))])?,
                };
            }
            let bars = curve
                .iter()
                .flatten()
                .map(|&(input, it)| [place(input, it.lower), place(input, it.upper)]);
            let wide = bars.filter(|[lower, upper]| upper.1 - lower.1 > visible);
            chart.draw_series(wide.map(|bar| PathElement::new(bar, colour.stroke_width(1))))?;
        }
        Ok(())
    }

    /// Each entry with its place, in rows below the chart.
    fn legend(&self) -> Vec<((i32, i32), String)> {
        let mut entries: Vec<String> =
            self.curves.keys().filter(|it| !it.is_empty()).map(|it| short(it, 64)).collect();
        if entries.len() > MAX_LEGEND_ENTRIES {
            let rest = entries.len() - MAX_LEGEND_ENTRIES;
            entries.splice(MAX_LEGEND_ENTRIES.., [format!("and {rest} more")]);
        }
        let width =
            48 + 8 * entries.iter().map(|entry| entry.chars().count()).max().unwrap_or(0) as u32;
        let columns = ((WIDTH - 40) / width).clamp(1, entries.len().max(1) as u32);
        let left = WIDTH.saturating_sub(columns * width) / 2;
        let place = |index: u32| {
            ((left + index % columns * width) as i32, (index / columns * LEGEND_ROW) as i32)
        };
        (0..).map(place).zip(entries).collect()
    }
}

/// The colour of the nth curve, and the length of its dashes once the colours are used up.
fn style(index: usize) -> (RGBColor, Option<u32>) {
    (CURVES[index % CURVES.len()], DASHES[index / CURVES.len() % DASHES.len()])
}

fn draw_legend(area: &Area, entries: &[((i32, i32), String)]) -> Drawn {
    for (index, &((x, y), ref text)) in entries.iter().enumerate() {
        let (colour, dash) = style(index);
        if index < MAX_LEGEND_ENTRIES {
            let sample = [(x, y + 6), (x + 22, y + 6)];
            area.draw(&DashedPathElement::new(
                sample,
                dash.unwrap_or(WIDTH),
                DASH_GAP,
                colour.stroke_width(3),
            ))?;
        }
        area.draw_text(text, &FONT.into_font().color(&INK), (x + 28, y))?;
    }
    Ok(())
}

/// The horizontal axis, and each point's value on it.
fn inputs(points: &[Point]) -> (Axis, Vec<f64>) {
    let number = |point: &Point| match point.at.last() {
        Some(&Coordinate::Number(value)) if value.is_finite() => Some(value),
        _ => None,
    };
    if let Some(values) = points.iter().map(number).collect::<Option<Vec<f64>>>() {
        return (Axis::for_inputs(&values), values);
    }
    let mut names = IndexSet::new();
    let index = |point: &Point| {
        names.insert_full(point.at.last().map(coordinate).unwrap_or_default()).0 as f64
    };
    let values = points.iter().map(index).collect();
    (Axis::named(names.into_iter().collect()), values)
}

/// The number, or else the verdict as 0 or 1.
fn height(answer: &Answer) -> Option<Quantity> {
    let verdict =
        answer.verdict.map(f64::from).map(|value| Quantity { value, lower: value, upper: value });
    answer.quantity.map_or(verdict, |quantity| {
        known_value(answer).is_some_and(f64::is_finite).then_some(quantity)
    })
}

fn short(text: &str, length: usize) -> String {
    match text.char_indices().nth(length) {
        Some((end, _)) => printable(&text[..end]) + "…",
        None => printable(text),
    }
}
