//! The form that attaches a shadow.

use crate::world::World;

#[tokio::test]
async fn client_credentials_reach_the_service_and_their_secret_is_not_sent_back() {
    let world = World::new().await;
    let form = "_action=/console/attach-shadow&kind=openfga&url=http://127.0.0.1:1&token=&store=&client%5Btoken_url%5D=nowhere\
        &client%5Bid%5D=our-client&client%5Bsecret%5D=hunter2&client%5Baudience%5D=&client%5Bscopes%5D=";
    let (_, said) = world.call("operator", "/backends?dialog=attach", true, form).await;
    assert!(said.contains("our-client"), "what was typed is kept: {said}");
    assert!(said.contains("token URL must start with") && !said.contains("hunter2"), "{said}");
}
