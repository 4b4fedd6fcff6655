//! A person, across their organizations.

use whocan_store::PersonRecord;
use whocan_types::{ListQuery, ObjectRef, Person, Profile, Reach, ReachFilter};

use crate::{
    Caller, Result, Service,
    authority::{Look, Reads, View, forbidden, not_found},
};

const MAX_AFFILIATIONS: usize = 1000;

impl<D: Reads> View<D> {
    pub(crate) fn present_person(&self, record: PersonRecord) -> Result<Person> {
        let subject = self.schema.person(&record.id)?.into();
        let PersonRecord { id, name, email, platform_role } = record;
        Ok(Person { id, subject, name, email, platform_role })
    }

    pub(crate) async fn profiles(&mut self, people: Vec<PersonRecord>) -> Result<Vec<Profile>> {
        let ids: Vec<&str> = people.iter().map(|person| person.id.as_str()).collect();
        let affiliations = self.db.affiliations(&ids, self.now).await?;
        let profile = |person: PersonRecord| {
            let own = affiliations.iter().filter(|(id, held)| {
                *id == person.id && self.sight().covers(Some(&held.organization))
            });
            let organizations = own.map(|(_, held)| held.clone()).take(MAX_AFFILIATIONS).collect();
            Ok(Profile { person: self.present_person(person)?, organizations })
        };
        people.into_iter().map(profile).collect()
    }
}

impl Service {
    pub async fn me(&self, caller: &Caller) -> Result<Profile> {
        self.profile(caller, own_id(caller)?).await
    }

    /// Every resource on which the caller has some permission.
    pub async fn my_reach(
        &self,
        caller: &Caller,
        filter: &ReachFilter,
        query: &ListQuery,
    ) -> Result<Reach> {
        self.reach(caller, own_id(caller)?, filter, query).await
    }

    pub async fn profile(&self, caller: &Caller, person: &str) -> Result<Profile> {
        let mut view =
            self.follow(caller, person, self.look_at_person("{}", person).await?).await?;
        let found = view.db.people(&[person]).await?;
        view.profiles(found).await?.pop().ok_or_else(|| not_found("person", &person))
    }

    /// A look at the person with an id that the caller gave, which may be no id at all.
    pub(crate) async fn look_at_person(&self, what: &'static str, person: &str) -> Result<Look> {
        Ok(match ObjectRef::new(&self.schema().await?.bindings.person, person) {
            Ok(object) => Look::at(what).of(object),
            Err(_) => Look::at("a person who does not exist"),
        })
    }
}

fn own_id(caller: &Caller) -> Result<&str> {
    caller.identified()?;
    let refusal = "A key is not a person. Sign in, or name one in the `Whocan-Act-For` header.";
    caller.person_id().ok_or_else(|| forbidden(refusal))
}
