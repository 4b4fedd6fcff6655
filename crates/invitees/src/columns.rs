//! What a table's headings mean.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Column {
    Address,
    /// It holds the addresses only if no better column does.
    MaybeAddress,
    Name,
    FirstName,
    LastName,
    Role,
    Groups,
}

/// In lower case, and with letters only.
const SPELLINGS: [(Column, &str); 7] = [
    (
        Column::Address,
        "email emails emailaddress emailaddresses emailid emailvalue mail mailaddress workemail \
         businessemail primaryemail useremail memberemail emailadresse mailadresse emailadres \
         courriel adresseemail adressemail correo correoelectrónico epost",
    ),
    (Column::MaybeAddress, "address addresses user username userprincipalname upn login invitee"),
    (Column::Name, "name fullname displayname membername person nom nombre nome naam"),
    (Column::FirstName, "firstname givenname first forename vorname prénom"),
    (Column::LastName, "lastname familyname surname last nachname"),
    (
        Column::Role,
        "role roles userrole memberrole organizationrole orgrole accesslevel rolle rôle rol",
    ),
    (
        Column::Groups,
        "groups group groupname groupnames team teams gruppe gruppen groupe groupes grupo grupos",
    ),
];

/// "E-Mail Address", "email_address" and "Email (required)" are one heading.
pub(crate) fn column(heading: &str) -> Option<Column> {
    if heading.len() > 100 || heading.contains('@') {
        return None;
    }
    let main = heading.split(['(', '[']).next().unwrap_or_default().to_lowercase();
    let letters: String = main.chars().filter(|c| c.is_alphabetic()).collect();
    let is_it = |(_, known): &&(Column, &str)| known.split(' ').any(|word| word == letters);
    SPELLINGS.iter().find(is_it).map(|(column, _)| *column)
}

/// How many of a row's cells are known headings. Zero unless one is for addresses.
pub(crate) fn headings_in(cells: &[String]) -> usize {
    let known: Vec<Column> = cells.iter().filter_map(|cell| column(cell)).collect();
    let is_header = known.iter().any(|it| matches!(it, Column::Address | Column::MaybeAddress))
        && !cells.iter().any(|cell| cell.contains('@'));
    if is_header { known.len() } else { 0 }
}
