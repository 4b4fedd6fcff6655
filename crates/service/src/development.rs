//! The account picker and the inbox of `serve --dev`.

use std::{
    collections::VecDeque,
    sync::{Mutex, PoisonError},
};

use serde_json::json;
use whocan_store::{NewEvent, PersonRecord, StoreError};
use whocan_types::{
    DevSignIn, InboxMessage, ListQuery, NewSession, Page, PlatformRole, Problem, ProblemCode,
    Profile, humanize,
};

use crate::{
    Caller, Device, Result, Service,
    authority::{Edit, Look},
    input, secrets,
};

const INBOX_SIZE: usize = 1000;

/// The latest mail, newest first. It is only in memory, so that no token is ever stored.
#[derive(Default)]
pub(crate) struct Inbox(Mutex<VecDeque<InboxMessage>>);

impl Inbox {
    pub fn receive(&self, message: InboxMessage) {
        let mut messages = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        messages.push_front(message);
        messages.truncate(INBOX_SIZE);
    }

    fn page(&self, query: &ListQuery) -> Result<Page<InboxMessage>> {
        let window = input::window(query)?;
        let messages = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let start = match &window.cursor {
            Some(id) => messages
                .iter()
                .position(|message| message.id == *id)
                .ok_or(StoreError::BadCursor)?,
            None => 0,
        };
        let wanted = window.search.trim().to_lowercase();
        let mut found = messages
            .iter()
            .skip(start)
            .filter(|m| format!("{} {}", m.to, m.subject).to_lowercase().contains(&wanted));
        let items = found.by_ref().take(window.limit as usize).cloned().collect();
        Ok(Page { items, next_cursor: found.next().map(|next| next.id.clone()) })
    }
}

impl Service {
    /// The inbox, and a caller who may make any account. Both exist only in development.
    fn development(&self) -> Result<(&Inbox, Caller)> {
        let off = || {
            Problem::new(
                ProblemCode::NotFound,
                "This exists only when the server runs with `--dev`.",
            )
        };
        Ok((self.inbox().ok_or_else(off)?, Caller::system("account-picker")))
    }

    /// The people who have an account, in the order that they got it.
    pub async fn dev_accounts(&self, query: &ListQuery) -> Result<Page<Profile>> {
        let mut view = self.oversee(&self.development()?.1, Look::at("the accounts")).await?;
        let Page { items, next_cursor } = view.db.accounts(&input::window(query)?).await?;
        Ok(Page { items: view.profiles(items).await?, next_cursor })
    }

    pub async fn dev_sign_in(&self, sign_in: DevSignIn) -> Result<NewSession> {
        let person = self.dev_account(&sign_in, None).await?;
        let edit = self.operate(&self.development()?.1).await?;
        self.start_session(edit, person, None, Device::default()).await
    }

    pub async fn dev_inbox(&self, query: &ListQuery) -> Result<Page<InboxMessage>> {
        self.development()?.0.page(query)
    }

    /// The account with an address, made if there is none.
    pub(crate) async fn dev_account(
        &self,
        sign_in: &DevSignIn,
        platform_role: Option<PlatformRole>,
    ) -> Result<PersonRecord> {
        let mut edit = self.operate(&self.development()?.1).await?;
        let email = input::email(&sign_in.email)?;
        if let Some(known) = edit.db.people_with_email(&email).await?.into_iter().next() {
            return Ok(known);
        }
        let mailbox = email.split('@').next().unwrap_or_default();
        let name = input::name(
            input::given(&sign_in.name).unwrap_or(&humanize(&mailbox.replace(['.', '/'], " "))),
        )?;
        let id = edit.account_id(mailbox).await?;
        let person = PersonRecord { id, name, email: Some(email), platform_role };
        edit.db.save_person(&person).await?;
        let event =
            NewEvent::new(None, "person.created", format!("made an account for {}", person.name));
        let after = json!({ "email": person.email, "platform_role": platform_role });
        edit.db.audit(event.subject(&edit.schema.person(&person.id)?).after(after)).await?;
        edit.commit().await?;
        Ok(person)
    }
}

impl Edit {
    /// `anne@example.com` becomes `anne`, and so can try out what relationships give that id.
    async fn account_id(&mut self, mailbox: &str) -> Result<String> {
        let id = whocan_types::check_id(mailbox)
            .map_or_else(|_| input::slug(mailbox, "person"), |()| mailbox.to_owned());
        let id = if id.contains(['/', '?', '%']) { input::slug(&id, "person") } else { id };
        Ok(match self.db.person(&id).await? {
            Some(PersonRecord { email: Some(_), .. }) => format!("{id}-{}", secrets::random_id(6)),
            _ => id,
        })
    }
}
