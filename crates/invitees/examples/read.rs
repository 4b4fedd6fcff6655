//! Prints what a file is read as: `cargo run -p whocan-invitees --example read FILE`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let file = std::env::args().nth(1).ok_or("name a CSV, xlsx or text file")?;
    let list = whocan_invitees::read_file(&std::fs::read(file)?)?;
    for entry in &list.entries {
        let (address, name, role) = (&entry.address, &entry.name, &entry.role);
        println!("{address} {name:?} {role:?} {:?} {:?}", entry.group_names(), entry.fault);
    }
    list.notes.iter().for_each(|note| eprintln!("{note}"));
    Ok(())
}
