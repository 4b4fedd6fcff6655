//! The comparison's table, with each target and whether it is met, and its chart.

use anyhow::Result;
use whocan_bench::Workload;

use super::{Field, Figures, PeerFigures, Results};
use crate::{
    alone::Alone,
    chart,
    measure::{Samples, Tally},
    table::{Goal, Table, count, megabytes, number, time},
};

fn rate(tally: &Tally) -> f64 {
    tally.rates.median()
}

/// With the range of the rounds.
fn rate_text(tally: &Tally) -> String {
    let [median, least, most] = [0.5, 0.0, 1.0].map(|share| number(tally.rates.at(share)));
    format!("{median} ({least}–{most})")
}

fn latency_text(latencies: &Samples) -> String {
    format!("{} / {}", time(latencies.median()), time(latencies.at(0.99)))
}

struct Report<'a> {
    table: Table,
    results: &'a Results,
}

impl Report<'_> {
    fn row(&mut self, name: &str, ours: String, theirs: [String; 2], goals: &[Goal]) {
        let cells: Vec<_> = [ours].into_iter().chain(theirs).chain(Goal::cells(goals)).collect();
        self.table.row(name, &cells);
    }

    fn own(&mut self, name: &str, ours: String, goals: &[Goal]) {
        self.row(name, ours, Default::default(), goals);
    }

    fn theirs<T>(&self, figure: impl Fn(&PeerFigures) -> T) -> [T; 2] {
        self.results.peers.each_ref().map(figure)
    }

    fn checks(&mut self) {
        let Results { whocan, empty, on_postgres, batches, while_writing, write_rates, .. } =
            self.results;
        let best = |[a, b]: [f64; 2]| a.max(b);
        let fresh = best(self.theirs(|peer| rate(&peer.own.fresh)));
        let cached = best(self.theirs(|peer| rate(&peer.cached).max(rate(&peer.repeated))));
        let ours = rate(&whocan.fresh);
        let goals = [
            Goal::times(ours / fresh, 100.0, "the faster peer"),
            Goal::times(ours / cached, 2.0, "its best cached rate"),
            Goal::share(ours / rate(empty), 70.0, "the empty handler"),
        ];
        let theirs = self.theirs(|peer| rate_text(&peer.own.fresh));
        self.row("Fresh checks a second", rate_text(&whocan.fresh), theirs, &goals);
        let theirs = self.theirs(|peer| rate_text(&peer.cached));
        self.row("… stale answers allowed", String::new(), theirs, &[]);
        let theirs = self.theirs(|peer| rate_text(&peer.repeated));
        self.row("… stale, and the same 100 questions", String::new(), theirs, &[]);
        self.own("… an empty handler instead", rate_text(empty), &[]);
        let goal = Goal::times(rate(on_postgres) / fresh, 50.0, "the faster peer");
        self.own("… with PostgreSQL as the store", rate_text(on_postgres), &[goal]);

        let slowest = while_writing.latencies.at(0.99);
        let goals = [
            Goal::share(rate(while_writing) / ours, 80.0, "the rate without"),
            Goal::under(slowest, 0.01, "p99 of 10 ms"),
        ];
        let name = format!("… while {} writes a second commit", number(write_rates.median()));
        self.own(&name, format!("{}, p99 {}", rate_text(while_writing), time(slowest)), &goals);
        let goal = Goal::times(rate(batches) / ours, 8.0, "single checks");
        self.own("… in batches of 100", rate_text(batches), &[goal]);
        let theirs = self.theirs(|peer| latency_text(&peer.own.singly.latencies));
        self.row(
            "One check at a time, p50 / p99",
            latency_text(&whocan.singly.latencies),
            theirs,
            &[],
        );
    }

    fn lists(&mut self, name: &str, least: f64, times: fn(&Figures) -> &Samples) {
        let ours = times(&self.results.whocan).median();
        let theirs @ [a, b] = self.theirs(|peer| times(&peer.own).median());
        let goal = Goal::times(a.min(b) / ours, least, "the faster peer");
        self.row(name, time(ours), theirs.map(time), &[goal]);
    }

    fn in_front(&mut self) {
        let shares = self.theirs(|peer| rate(&peer.through_whocan) / rate(&peer.own.fresh));
        let goals = [("SpiceDB's", shares[0]), ("OpenFGA's", shares[1])]
            .map(|(whose, share)| Goal::share(share, 90.0, whose));
        let theirs = self.theirs(|peer| rate_text(&peer.through_whocan));
        self.row("Checks a second with Whocan in front", String::new(), theirs, &goals);
        let added = self.theirs(|peer| {
            peer.singly_through_whocan.latencies.median() - peer.own.singly.latencies.median()
        });
        let goals = [
            Goal::under(added[0], 0.001, "1 ms on SpiceDB"),
            Goal::under(added[1], 0.001, "1 ms on OpenFGA"),
        ];
        self.row("… and the time that it adds, p50", String::new(), added.map(time), &goals);
    }

    fn errors(&mut self) {
        let Results { whocan, empty, on_postgres, batches, while_writing, .. } = self.results;
        let sum = |tallies: &[&Tally]| count(tallies.iter().map(|tally| tally.errors).sum());
        let ours =
            sum(&[&whocan.fresh, &whocan.singly, empty, on_postgres, batches, while_writing]);
        let theirs = self.theirs(|peer| {
            let PeerFigures { own, cached, repeated, through_whocan, singly_through_whocan } = peer;
            sum(&[&own.fresh, &own.singly, cached, repeated, through_whocan, singly_through_whocan])
        });
        self.row("Errors and wrong answers", ours, theirs, &[]);
    }
}

pub fn table(
    workload: &Workload,
    field: &Field,
    alone: &Alone,
    results: &Results,
) -> Result<String> {
    let size = format!("{} relationships", count(workload.relationships));
    let table = Table::new(&[&size, "Whocan", "SpiceDB", "OpenFGA", "Target", "Result"]);
    let mut report = Report { table, results };
    report.checks();
    let goal = Goal::under(alone.check_seconds, 2e-6, "2 µs");
    report.own("A check inside the process, p50", time(alone.check_seconds), &[goal]);
    report.lists("A person's documents, median", 10.0, |figures| &figures.documents);
    report.lists("A document's viewers, median", 10.0, |figures| &figures.viewers);
    let name = format!("A list of {}, all its pages", count(workload.largest.items.len()));
    report.lists(&name, 5.0, |figures| &figures.largest);

    let [spicedb, openfga] = &field.peers;
    let goal =
        Goal::times(spicedb.loading.min(openfga.loading) / field.import, 10.0, "the faster peer");
    let loading = [spicedb.loading, openfga.loading].map(time);
    report.row("Loading everything", time(field.import), loading, &[goal]);
    let ours = &field.on_sqlite.server;
    report.own("Start-up to ready", time(ours.start_up), &[Goal::under(ours.start_up, 3.0, "3 s")]);
    let each = alone.bytes_per_relationship;
    let goal = Goal::under(each, 100.0, "100 bytes");
    report.own("The index, for each relationship", format!("{} bytes", number(each)), &[goal]);
    let theirs =
        [spicedb.server.resident_bytes()?, openfga.server.resident_bytes()?].map(megabytes);
    let resident = ours.resident_bytes()?;
    let goal = Goal::under(resident, 200e6, "200 MB");
    report.row("The process, after all this", megabytes(resident), theirs, &[goal]);
    for (name, times, most) in [
        ("One durable write, p50 / p99", &results.single_writes, 10.0),
        ("100 in one request, p50 / p99", &results.large_writes, 25.0),
    ] {
        let goal = Goal::under(times.at(0.99), most / 1e3, &format!("p99 of {most} ms"));
        report.own(name, latency_text(times), &[goal]);
    }
    report.in_front();
    let adoption = [&spicedb.front, &openfga.front].map(|front| time(front.server.start_up));
    report.row("Adopting it", String::new(), adoption, &[]);
    report.errors();
    Ok(report.table.0)
}

pub fn chart(workload: &Workload, results: &Results) -> String {
    let [spicedb, openfga] = &results.peers;
    let title = format!("Checks a second, on {} relationships", count(workload.relationships));
    let rates = [
        ("An empty handler", &results.empty),
        ("Whocan on SQLite, fresh", &results.whocan.fresh),
        ("Whocan on PostgreSQL, fresh", &results.on_postgres),
        ("OpenFGA, cached, 100 questions repeated", &openfga.repeated),
        ("SpiceDB, cached, 100 questions repeated", &spicedb.repeated),
        ("OpenFGA, fresh", &openfga.own.fresh),
        ("SpiceDB, fresh", &spicedb.own.fresh),
    ];
    chart::bars(&title, &rates.map(|(name, tally)| (name, rate(tally))))
}
