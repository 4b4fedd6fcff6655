//! Figures as people read them, in a Markdown table.

/// Three significant digits, with commas.
pub fn number(value: f64) -> String {
    let magnitude = if value == 0.0 { 2.0 } else { value.abs().log10().floor() };
    if magnitude < 2.0 || !value.is_finite() {
        return format!("{value:.*}", (2.0 - magnitude).min(3.0) as usize);
    }
    let unit = 10_f64.powf(magnitude - 2.0);
    count(((value / unit).round() * unit) as usize)
}

pub fn count(count: usize) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", self::count(count / 1000), count % 1000),
    }
}

pub fn time(seconds: f64) -> String {
    match seconds.abs() {
        ..0.000_1 => format!("{} µs", number(seconds * 1e6)),
        ..1.0 => format!("{} ms", number(seconds * 1e3)),
        _ => format!("{} s", number(seconds)),
    }
}

pub fn megabytes(bytes: f64) -> String {
    format!("{} MB", number(bytes / 1e6))
}

pub struct Table(pub String);

impl Table {
    pub fn new(headings: &[&str]) -> Self {
        Self(format!("| {} |\n|{}\n", headings.join(" | "), "---|".repeat(headings.len())))
    }

    pub fn row(&mut self, name: &str, cells: &[String]) {
        self.0 += &format!("| {name} | {} |\n", cells.join(" | "));
    }
}

/// A target, with what was reached.
pub struct Goal {
    wanted: String,
    reached: String,
    is_met: bool,
}

impl Goal {
    pub fn times(reached: f64, least: f64, of: &str) -> Self {
        let reached_text = format!("{}×", number(reached));
        Self { wanted: format!("{least}× {of}"), reached: reached_text, is_met: reached >= least }
    }

    pub fn share(reached: f64, percent: f64, of: &str) -> Self {
        let (wanted, is_met) = (format!("{percent}% of {of}"), reached * 100.0 >= percent);
        Self { wanted, reached: format!("{:.0}%", (reached * 100.0).floor()), is_met }
    }

    pub fn under(reached: f64, most: f64, wanted: &str) -> Self {
        Self { wanted: wanted.into(), reached: String::new(), is_met: reached <= most }
    }

    pub fn cells(goals: &[Self]) -> [String; 2] {
        let outcome = |Self { reached, is_met, .. }: &Self| {
            let word = if *is_met { "met" } else { "**missed**" };
            if reached.is_empty() { word.to_owned() } else { format!("{reached}, {word}") }
        };
        let wanted: Vec<_> = goals.iter().map(|goal| goal.wanted.as_str()).collect();
        [wanted.join("<br>"), Vec::from_iter(goals.iter().map(outcome)).join("<br>")]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_keep_three_digits() {
        assert_eq!([54_543.0, 317.4, 8.812, 0.0].map(number), ["54,500", "317", "8.81", "0"]);
        assert_eq!([1.5e-6, 0.0114, 90.0].map(time), ["1.50 µs", "11.4 ms", "90.0 s"]);
    }

    #[test]
    fn a_figure_that_was_not_measured_meets_nothing() {
        let goals = [Goal::times(f64::NAN, 2.0, "it"), Goal::under(f64::NAN, 1.0, "1 s")];
        assert!(goals.iter().all(|goal| !goal.is_met));
    }
}
