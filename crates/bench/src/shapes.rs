//! The shapes of data that hurt, and what a huge question does to everyone else.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use serde_json::json;
use whocan_bench::{Check, List, Listed};

use crate::{
    measure::{Load, Samples, Tally, time_lists, time_writes},
    servers::{Site, Whocan},
    table::{Table, count, time},
};

const DATABASE: &str = "sqlite://whocan.db";
const ROUND: Duration = Duration::from_secs(1);

/// In each shape, `user:NAME0` can view `document:NAME0`, and `user:stranger` cannot.
struct Shape {
    title: &'static str,
    name: &'static str,
    people: usize,
    documents: usize,
    lines: fn(&Self) -> Vec<String>,
}

const SHAPES: [Shape; 4] = [
    Shape {
        title: "A group of 100,000 people",
        name: "a",
        people: 100_000,
        documents: 1,
        lines: wide,
    },
    Shape {
        title: "A folder of 100,000 documents",
        name: "b",
        people: 1,
        documents: 100_000,
        lines: wide,
    },
    Shape {
        title: "A person in 5,000 groups",
        name: "c",
        people: 1,
        documents: 5000,
        lines: joiner,
    },
    Shape {
        title: "40 nested groups on 40 nested folders",
        name: "d",
        people: 1,
        documents: 1,
        lines: chain,
    },
];

fn wide(Shape { name, people, documents, .. }: &Shape) -> Vec<String> {
    let members = (0..*people).map(|n| format!("group:{name}#member@user:{name}{n}"));
    let contents = (0..*documents).map(|n| format!("document:{name}{n}#parent@folder:{name}"));
    members.chain(contents).chain([format!("folder:{name}#viewer@group:{name}#member")]).collect()
}

fn joiner(shape: &Shape) -> Vec<String> {
    let group = |n| {
        [format!("group:c{n}#member@user:c0"), format!("document:c{n}#viewer@group:c{n}#member")]
    };
    (0..shape.documents).flat_map(group).collect()
}

fn chain(_: &Shape) -> Vec<String> {
    let link = |n: usize| {
        let below = n - 1;
        [
            format!("group:d{n}#member@group:d{below}#member"),
            format!("folder:d{below}#parent@folder:d{n}"),
        ]
    };
    let ends = [
        "group:d0#member@user:d0",
        "folder:d39#viewer@group:d39#member",
        "document:d0#parent@folder:d0",
    ];
    (1..40).flat_map(link).chain(ends.map(String::from)).collect()
}

impl Shape {
    fn checks(&self) -> [Check; 2] {
        [(format!("user:{}0", self.name), true), ("user:stranger".into(), false)].map(
            |(subject, allowed)| Check {
                resource: format!("document:{}0", self.name),
                permission: "view",
                subject,
                allowed,
            },
        )
    }

    fn list(&self, listed: Listed) -> List {
        let (of, type_name, length) = match listed {
            Listed::Documents => ("user", "document", self.documents),
            Listed::Viewers => ("document", "user", self.people),
        };
        let mut items: Vec<_> =
            (0..length).map(|n| format!("{type_name}:{}{n}", self.name)).collect();
        items.sort();
        List { listed, of: format!("{of}:{}0", self.name), items }
    }
}

async fn time_checks(whocan: &Whocan, shape: &Shape, length: Duration) -> Result<Samples> {
    let mut tally = Tally::default();
    Load::new(&whocan.target(), &shape.checks().into(), 1).round(length, &mut tally).await?;
    ensure!(tally.errors == 0, "{} checks failed or were wrong", tally.errors);
    Ok(tally.latencies)
}

pub async fn run() -> Result<()> {
    let site = Site::new()?;
    let lines: Vec<_> = SHAPES.iter().flat_map(|shape| (shape.lines)(shape)).collect();
    std::fs::write(site.relationships(), lines.join("\n"))?;
    site.import(DATABASE)?;
    let whocan = site.serve(DATABASE, &[]).await?;

    let mut table =
        Table::new(&["Shape", "A check, p50", "A person's documents", "A document's viewers"]);
    for shape in &SHAPES {
        let mut cells = vec![time(time_checks(&whocan, shape, ROUND).await?.median())];
        for list in [Listed::Documents, Listed::Viewers].map(|listed| [shape.list(listed)]) {
            let mut times = Samples::default();
            for _ in 0..5 {
                time_lists(&whocan.target(), &list, &mut times).await?;
            }
            cells.push(format!("{} for {}", time(times.median()), count(list[0].items.len())));
        }
        table.row(shape.title, &cells);
    }
    println!("{}\n{}", table.0, crowding(&whocan).await?.0);
    Ok(())
}

/// Checks and writes, while another caller asks one huge question after another.
async fn crowding(whocan: &Whocan) -> Result<Table> {
    let list = json!({ "subject": "user:b0", "permission": "view", "type": "document" });
    let simulation = json!({ "write": ["folder:b#editor@group:a#member"] });
    let mut table =
        Table::new(&["Meanwhile, without pause", "That takes", "A check, p99", "A write, p99"]);
    for (name, path, body) in [
        ("Listing 100,000 documents", "/v1/lookup/resources", list),
        ("Simulating a grant on them to 100,000 people", "/v1/simulate", simulation),
    ] {
        let (mut asker, mut writer) = (whocan.client().await?, whocan.client().await?);
        let asking = async {
            let (start, mut times) = (Instant::now(), Samples::default());
            while start.elapsed() < 4 * ROUND {
                let began = Instant::now();
                asker.send(path, &body).await?;
                times.time(began);
            }
            Ok(times)
        };
        let [.., small] = &SHAPES;
        let shared: Vec<_> = small.checks().into_iter().cycle().take(100).collect();
        let writing = time_writes(&mut writer, &shared, 1, Some(ROUND / 50));
        let (huge, checks, writes) =
            tokio::try_join!(asking, time_checks(whocan, small, 4 * ROUND), writing)?;
        table.row(name, &[huge.median(), checks.at(0.99), writes.at(0.99)].map(time));
    }
    Ok(table)
}
