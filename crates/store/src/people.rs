//! People: those who sign in, and those who are known only from relationships.

use whocan_types::{Page, PlatformRole, has_internationalized_domain, same_email};

use crate::{
    Change, Db, Result, Window,
    paging::{Order, search_key},
    sql::{Param, Row, Sql, list, params, sql, word},
};

#[derive(Debug, Clone, PartialEq)]
pub struct PersonRecord {
    pub id: String,
    pub name: String,
    /// Normalized. Only people with an account have one.
    pub email: Option<String>,
    pub platform_role: Option<PlatformRole>,
}

impl PersonRecord {
    /// Someone of whom only the id is known.
    pub fn unnamed(id: &str) -> Self {
        Self { id: id.into(), name: id.into(), email: None, platform_role: None }
    }

    fn search_key(&self) -> String {
        match &self.email {
            None if self.name == self.id => search_key(&[&self.id]),
            email => search_key(&[&self.name, email.as_deref().unwrap_or(""), &self.id]),
        }
    }

    fn row(&self, at: whocan_types::Timestamp) -> Vec<Param> {
        let role = self.platform_role.as_ref().map(word);
        params![self.id, self.name, self.email, self.search_key(), role, at]
    }
}

pub(crate) const COLUMNS: &str = "p.id, p.name, p.email, p.platform_role";
const INTO: (&str, &str) = ("people", "id, name, email, search_key, platform_role, created_at");

pub(crate) fn read_person(row: &Row) -> Result<PersonRecord> {
    Ok(PersonRecord {
        id: row.get("id")?,
        name: row.get("name")?,
        email: row.get("email")?,
        platform_role: row.optional_word("platform_role")?,
    })
}

/// The condition that the `email` column may hold this address. Addresses are stored as they were
/// spelt, so for an internationalized domain it matches every domain, and [`same_email`] must follow.
pub(crate) fn may_be_email(email: &str) -> Sql {
    match email.rsplit_once('@').filter(|_| has_internationalized_domain(email)) {
        // `A` is the character after `@`, so this is a range of the index.
        Some((local, _)) => {
            sql!("email >= ? AND email < ?", format!("{local}@"), format!("{local}A"))
        }
        None => sql!("email = ?", email),
    }
}

impl Db {
    pub async fn person(&mut self, id: &str) -> Result<Option<PersonRecord>> {
        Ok(self.people(&[id]).await?.pop())
    }

    pub async fn people(&mut self, ids: &[&str]) -> Result<Vec<PersonRecord>> {
        self.all(
            sql!(format!("SELECT {COLUMNS} FROM people p WHERE id IN ?"), list(ids)),
            read_person,
        )
        .await
    }

    pub async fn people_with_email(&mut self, email: &str) -> Result<Vec<PersonRecord>> {
        let mut sql = sql!(format!("SELECT {COLUMNS} FROM people p WHERE"));
        sql.push(may_be_email(email));
        sql.push(sql!("ORDER BY created_at, id"));
        let mut people = self.all(sql, read_person).await?;
        people.retain(|person| person.email.as_ref().is_some_and(|own| same_email(own, email)));
        Ok(people)
    }

    /// Everyone, by name.
    pub async fn all_people(&mut self, window: &Window) -> Result<Page<PersonRecord>> {
        let mut sql = sql!(format!("SELECT {COLUMNS} FROM people p WHERE 1 = 1"));
        window.narrow(&mut sql, "search_key");
        self.page(sql, Order::Name("search_key", "id"), window, read_person).await
    }

    /// How many of these people match, and a page of them by name.
    pub async fn people_among(
        &mut self,
        ids: &[&str],
        window: &Window,
    ) -> Result<(u64, Page<PersonRecord>)> {
        let [counting, listing] = ["COUNT(*) AS count", COLUMNS].map(|columns| {
            let mut sql = sql!(format!("SELECT {columns} FROM people p WHERE id IN ?"), list(ids));
            window.narrow(&mut sql, "search_key");
            sql
        });
        Ok((
            self.count(counting).await?,
            self.page(listing, Order::Name("(search_key || '')", "id"), window, read_person)
                .await?,
        ))
    }

    /// The people who can sign in, in the order that they came.
    pub async fn accounts(&mut self, window: &Window) -> Result<Page<PersonRecord>> {
        let mut sql = sql!(format!("SELECT {COLUMNS} FROM people p WHERE email IS NOT NULL"));
        window.narrow(&mut sql, "search_key");
        self.page(sql, Order::Name("CAST(created_at AS TEXT)", "id"), window, read_person).await
    }
}

impl Change {
    /// Adds those who are not known yet.
    pub async fn discover_people(&mut self, people: &[PersonRecord]) -> Result<()> {
        let at = self.at;
        self.insert_many(INTO, people, |person| person.row(at), "ON CONFLICT DO NOTHING").await
    }

    pub async fn save_person(&mut self, person: &PersonRecord) -> Result<()> {
        let at = self.at;
        let update = "ON CONFLICT (id) DO UPDATE SET name = excluded.name, email = excluded.email,
            search_key = excluded.search_key, platform_role = excluded.platform_role";
        self.insert_many(INTO, &[person], |person| person.row(at), update).await?;
        let copies = sql!(
            "UPDATE members SET search_key = ? WHERE person_id = ?",
            person.search_key(),
            person.id
        );
        self.execute(copies).await.map(drop)
    }
}
