//! `whocan doctor`: tries all that `serve` would use, with the same settings, and changes nothing.

mod backends;
mod database;
mod report;
mod server;

use std::process::ExitCode;

use anyhow::Result;
use report::Report;
use whocan_service::{Clock, MailSettings, Settings, SignInSettings};

use super::serve::Serve;

pub async fn run(serve: Serve) -> Result<ExitCode> {
    let Settings { backend, pinned_model_id, sign_in, mail, .. } =
        serve.settings(&format!("http://{}", serve.listen))?;
    let mut report = Report::default();
    let setup = database::examine(&mut report, &serve.data.url(serve.dev)).await;

    let mut file = None;
    let model = async {
        file = serve.data.model_source()?;
        Ok(if file.is_some() { "the file is valid" } else { "no file is named" }.into())
    };
    report.examine("model", "Correct the file that `model` names.", model).await;

    backends::examine(&mut report, setup, backend, file, pinned_model_id.as_deref()).await;
    examine_provider(&mut report, sign_in).await;
    examine_mail(&mut report, mail).await;
    Ok(report.exit_code())
}

async fn examine_provider(report: &mut Report, sign_in: SignInSettings) {
    let step = async {
        let Some(provider) = sign_in.provider else {
            return Ok("none is set, so only keys work; see `oidc_issuer`".into());
        };
        provider.discover(Clock::default().now()).await?;
        Ok(format!(
            "{} answers with its keys; the client's secret is tried only at sign-in",
            provider.issuer()
        ))
    };
    let advice = "Check `oidc_issuer`, down to any slash at its end.";
    report.examine("identity provider", advice, step).await;
}

async fn examine_mail(report: &mut Report, mail: MailSettings) {
    let step = async {
        let Some(mailer) = mail.mailer else {
            return Ok("none is set, so inviters get a link; see `smtp_url`".into());
        };
        mailer.try_connection().await?;
        Ok("it lets Whocan in; nothing was sent".into())
    };
    let advice = "Check `smtp_url`, `smtp_username`, `smtp_password` and `smtp_ca_file`.";
    report.examine("mail server", advice, step).await;
}
