//! Performance profiles (Dolan and Moré 2002), drawn as SVG.

/// The colours of Okabe and Ito, which stay apart for colour-blind readers.
const COLOURS: [&str; 8] = [
    "#000000", "#d55e00", "#e69f00", "#009e73", "#0072b2", "#cc79a7", "#56b4e9", "#999999",
];

/// The plot's left, top, width and height, in a picture of 760 by 420.
const LEFT: f64 = 60.0;
const TOP: f64 = 20.0;
const WIDTH: f64 = 520.0;
const HEIGHT: f64 = 345.0;

/// Each solver's time on each problem.
#[derive(Clone, Debug, Default)]
pub struct Profile {
    solvers: Vec<String>,
    /// For each problem, the solvers that ran, by index, and their times.
    problems: Vec<Vec<(usize, f64)>>,
}

impl Profile {
    /// Adds a problem. A failure has an infinite time, and a solver that is named more than once
    /// counts with its best.
    pub fn add<'a>(&mut self, times: impl IntoIterator<Item = (&'a str, f64)>) {
        let mut index = |name: &str| -> usize {
            self.solvers
                .iter()
                .position(|known| known == name)
                .unwrap_or_else(|| {
                    self.solvers.push(name.to_owned());
                    self.solvers.len() - 1
                })
        };
        let times: Vec<(usize, f64)> = times
            .into_iter()
            .map(|(name, time)| (index(name), time))
            .collect();
        self.problems.push(times);
    }

    /// A solver's time over the best, on each problem that it solves, in rising order.
    pub fn ratios(&self, solver: &str) -> Vec<f64> {
        let ratio = |times: &Vec<(usize, f64)>| -> f64 {
            let best = |is_wanted: &dyn Fn(usize) -> bool| -> f64 {
                let wanted = times.iter().filter(|run| is_wanted(run.0));
                wanted.fold(f64::INFINITY, |least, run| least.min(run.1))
            };
            best(&|index| self.solvers[index] == solver) / best(&|_| true)
        };
        let mut ratios: Vec<f64> = self
            .problems
            .iter()
            .map(ratio)
            .filter(|it| it.is_finite())
            .collect();
        ratios.sort_by(f64::total_cmp);
        ratios
    }

    /// The fraction of problems that each solver solves within a factor of the best, up to `most`.
    pub fn svg(&self, most: f64) -> String {
        let across = |ratio: f64| LEFT + WIDTH * ratio.ln() / most.ln();
        let up = |fraction: f64| TOP + HEIGHT * (1.0 - fraction);
        let mut parts = vec![
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 760 420" font-family="sans-serif" font-size="13">"#.to_owned(),
            r#"<rect width="760" height="420" fill="white"/>"#.to_owned(),
        ];
        let rule = |path: String| format!(r##"<path d="{path}" stroke="#ddd"/>"##);
        for fraction in [0.0, 0.25, 0.5, 0.75, 1.0] {
            parts.push(rule(format!("M{LEFT} {}h{WIDTH}", up(fraction))));
            parts.push(label(
                LEFT - 8.0,
                up(fraction) + 4.0,
                "end",
                &format!("{}%", 100.0 * fraction),
            ));
        }
        for ratio in (0..)
            .map(|power| 2_f64.powi(power))
            .take_while(|&ratio| ratio <= most)
        {
            parts.push(rule(format!("M{:.1} {TOP}v{HEIGHT}", across(ratio))));
            parts.push(label(
                across(ratio),
                up(0.0) + 18.0,
                "middle",
                &ratio.to_string(),
            ));
        }
        let count = self.problems.len();
        let caption =
            format!("fraction of {count} problems solved within this factor of the best time");
        parts.push(label(
            LEFT + WIDTH / 2.0,
            up(0.0) + 42.0,
            "middle",
            &caption,
        ));
        for (index, solver) in self.solvers.iter().enumerate() {
            let mut path = format!("M{LEFT} {}", up(0.0));
            for (solved, ratio) in (1..).zip(self.ratios(solver)).filter(|step| step.1 <= most) {
                path += &format!(
                    "H{:.1}V{:.1}",
                    across(ratio),
                    up(f64::from(solved) / count as f64)
                );
            }
            let right = LEFT + WIDTH;
            let key = TOP + 10.0 + 22.0 * index as f64;
            let colour = COLOURS[index % COLOURS.len()];
            parts.push(format!(
                r#"<path d="{path}H{right}M{} {key}h24" fill="none" stroke="{colour}" stroke-width="2"/>"#,
                right + 16.0
            ));
            parts.push(label(right + 46.0, key + 4.0, "start", solver));
        }
        parts.join("\n") + "\n</svg>\n"
    }
}

fn label(x: f64, y: f64, anchor: &str, text: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{text}</text>"#)
}
