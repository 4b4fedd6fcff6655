//! Every server of the comparison, loaded with the same relationships.

use std::time::Instant;

use anyhow::Result;
use whocan_types::RelationshipKey;

use crate::{
    clients::{OpenFga, PEER_KEY, SpiceDb, Target},
    servers::{Server, Site, Whocan, free_address, new_database, psql},
};

const SQLITE: &str = "sqlite://whocan.db";

pub struct Peer {
    pub server: Server,
    pub loading: f64,
    pub fresh: Target,
    pub cached: Target,
    /// A Whocan that has adopted it.
    pub front: Whocan,
}

pub struct Field {
    pub empty: Server,
    pub import: f64,
    pub on_sqlite: Whocan,
    pub on_postgres: Whocan,
    /// SpiceDB, then OpenFGA.
    pub peers: [Peer; 2],
}

/// So that no round pays for PostgreSQL's housekeeping, or suffers a bad plan.
fn settle(database: &str) -> Result<()> {
    psql(database, "VACUUM ANALYZE")?;
    psql(database, "CHECKPOINT")
}

async fn adopt(site: &Site, kind: &str, address: &str) -> Result<Whocan> {
    eprintln!("Adopting it");
    let url = format!("http://{address}");
    let flags = ["--backend", kind, "--backend-url", &url, "--backend-token", PEER_KEY];
    site.serve(&format!("sqlite://{kind}.db"), &flags).await
}

impl Field {
    pub async fn start(site: &Site) -> Result<Self> {
        eprintln!("Importing into Whocan");
        let import = site.import(SQLITE)?;
        let on_sqlite = site.serve(SQLITE, &[]).await?;
        let database = new_database("whocan")?;
        site.import(&database)?;
        settle(&database)?;
        let on_postgres = site.serve(&database, &[]).await?;

        let text = std::fs::read_to_string(site.relationships())?;
        let keys: Vec<_> = text.lines().map(str::parse).collect::<Result<_, _>>()?;
        let peers = [spicedb(site, &keys).await?, openfga(site, &keys).await?];
        Ok(Self { empty: site.empty().await?, import, on_sqlite, on_postgres, peers })
    }
}

async fn spicedb(site: &Site, relationships: &[RelationshipKey]) -> Result<Peer> {
    eprintln!("Loading SpiceDB");
    let (database, grpc) = (new_database("spicedb")?, free_address()?);
    let (server, began) = (site.spicedb(&database, &grpc).await?, Instant::now());
    let mut client = SpiceDb::load(&server.address, &grpc, relationships).await?;
    let (loading, fresh) = (began.elapsed().as_secs_f64(), Target::SpiceDb(client.clone()));
    settle(&database)?;
    client.is_fresh = false;
    let front = adopt(site, "spicedb", &grpc).await?;
    Ok(Peer { server, loading, fresh, cached: Target::SpiceDb(client), front })
}

async fn openfga(site: &Site, relationships: &[RelationshipKey]) -> Result<Peer> {
    eprintln!("Loading OpenFGA");
    let (database, grpc) = (new_database("openfga")?, free_address()?);
    let (server, began) = (site.openfga(&database, &grpc).await?, Instant::now());
    let mut client = OpenFga::load(&server.address, &grpc, relationships).await?;
    let (loading, fresh) = (began.elapsed().as_secs_f64(), Target::OpenFga(client.clone()));
    settle(&database)?;
    client.is_fresh = false;
    let front = adopt(site, "openfga", &server.address).await?;
    Ok(Peer { server, loading, fresh, cached: Target::OpenFga(client), front })
}
