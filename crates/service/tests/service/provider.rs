//! A deployment that people sign in to through a provider.

use std::sync::Arc;

use serde_json::Value;
use whocan_identity::{
    Provider, Rules,
    testing::{FakeProvider, parameter},
};
use whocan_service::{
    Callback, Caller, Device, Prompt, Service, SignInSettings, testing::Deployment,
};
use whocan_store::{Change, NewEvent};
use whocan_types::{Actor, ActorKind, NewSession, Problem};

pub struct World {
    /// The development server on the same database, for setting things up.
    pub d: Deployment,
    pub fake: FakeProvider,
    pub service: Service,
}

/// A browser on its way back from the provider.
pub struct Trip {
    pub cookie: String,
    pub state: String,
    pub code: String,
}

impl World {
    pub async fn new(change: impl FnOnce(&mut SignInSettings)) -> Self {
        let (d, fake) = (Deployment::populated().await, FakeProvider::start().await);
        let mut world = Self { service: d.service.clone(), d, fake };
        world.restart(change);
        world
    }

    pub async fn with_rules(rules: Value) -> Self {
        Self::new(|it| it.rules = Rules::parse(&rules.to_string()).unwrap()).await
    }

    pub fn restart(&mut self, change: impl FnOnce(&mut SignInSettings)) {
        let provider = Some(Arc::new(Provider::new(self.fake.settings()).unwrap()));
        self.service = self.d.replica(|settings| {
            settings.development = false;
            settings.sign_in = SignInSettings { provider, ..SignInSettings::default() };
            change(&mut settings.sign_in);
        });
    }

    pub async fn travel(&self, claims: &Value, next: Option<&str>) -> Trip {
        let departure = self.service.begin_sign_in("", next, Prompt::default()).await.unwrap();
        Trip {
            cookie: departure.cookie.split(';').next().unwrap().to_owned(),
            state: parameter(&departure.url, "state").unwrap(),
            code: self.fake.authorize(&departure.url, claims, self.d.clock.now()),
        }
    }

    pub async fn arrive(&self, trip: &Trip) -> Result<(NewSession, String), Problem> {
        let callback =
            Callback { state: Some(&trip.state), code: Some(&trip.code), ..Callback::default() };
        self.service.finish_sign_in(&trip.cookie, callback, Device::default()).await
    }

    /// The subject is `dana` unless the claims say otherwise.
    pub async fn sign_in(&self, claims: Value) -> Result<NewSession, Problem> {
        Ok(self.arrive(&self.travel(&claims, None).await).await?.0)
    }

    pub async fn caller(&self, token: &str) -> Caller {
        self.service.authenticate(Some(token)).await.unwrap()
    }

    /// The id of the person who calls with a new access token.
    pub async fn call_with(&self, claims: Value) -> String {
        let token = self.fake.access_token(&claims, self.d.clock.now());
        self.caller(&token).await.person_id().unwrap().to_owned()
    }

    /// Writes rows directly, for setting up what an earlier release stored.
    pub async fn write_rows(&self, write: impl AsyncFnOnce(&mut Change)) {
        let actor = Actor { kind: ActorKind::System, id: "test".into(), name: "Test".into() };
        let mut change = self.d.store.begin(actor, || self.d.clock.now()).await.unwrap();
        write(&mut change).await;
        change.audit(NewEvent::new(None, "test", "wrote rows".into())).await.unwrap();
        change.commit().await.unwrap();
    }

    pub async fn is_signed_in(&self, session: &NewSession) -> bool {
        self.caller(&session.token).await.identified().is_ok()
    }

    pub async fn warnings(&self) -> String {
        let key = self.d.caller("admin key").await;
        self.service.identity(&key, "dana").await.unwrap().warnings.join("\n")
    }
}
