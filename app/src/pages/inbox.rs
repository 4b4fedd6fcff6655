//! The development inbox: all mail that would have been sent.

use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct Inbox(Page<InboxMessage>);

#[server(prefix = "/console", endpoint = "inbox", input = GetUrl)]
pub async fn load_inbox(at: Address) -> Result<Inbox, Failure> {
    Ok(Inbox(visit()?.service.dev_inbox(&listing(&at)).await?))
}

impl Content for Inbox {
    fn title(&self) -> String {
        "Inbox".into()
    }

    fn view(self) -> AnyView {
        let heading =
            Heading::new("Inbox").says("In development, mail lands here instead of being sent.");
        views![heading.view(), filters("Search mail", vec![]), results(messages)].into_any()
    }
}

fn messages(Inbox(page): Inbox) -> AnyView {
    if page.items.is_empty() {
        let text = "Invite someone, and their invitation appears here.";
        return no_matches().unwrap_or_else(|| empty("inbox", "No mail yet", text, None));
    }
    let message = |message: InboxMessage| {
        // Without its origin, the link works under whatever name this server was opened.
        let path = message.link.splitn(4, '/').nth(3).unwrap_or_default();
        view! {
            <article class="message">
                <header>
                    <div class="grow">
                        <h2>{message.subject}</h2>
                        <small>"To " {message.to} " · " {time(message.sent_at)}</small>
                    </div>
                    {button("", "Open the link", &Address::parse(path))}
                </header>
                <pre>{message.text.trim().to_owned()}</pre>
            </article>
        }
        .into_any()
    };
    let list = stack(page.items.into_iter().map(message).collect());
    views![list, pager(&here(), "cursor", page.next_cursor)].into_any()
}
