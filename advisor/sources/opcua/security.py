"""Choosing a server's endpoint, deciding whether to trust it, and saying who we are."""

from collections.abc import Sequence
from pathlib import Path

from asyncua import Client, ua
from asyncua.crypto import security_policies

from advisor.config.opcua_source import OpcuaSourceConfig
from advisor.sources.opcua.faults import LinkError
from advisor.transport import certificates

_MODES = {
    "none": ua.MessageSecurityMode.None_,
    "sign": ua.MessageSecurityMode.Sign,
    "encrypt": ua.MessageSecurityMode.SignAndEncrypt,
}
# Strongest first. Basic128Rsa15 and Basic256 rest on SHA-1, and the standard has withdrawn them.
_POLICIES = {
    "Aes256_Sha256_RsaPss": security_policies.SecurityPolicyAes256Sha256RsaPss,
    "Aes128_Sha256_RsaOaep": security_policies.SecurityPolicyAes128Sha256RsaOaep,
    "Basic256Sha256": security_policies.SecurityPolicyBasic256Sha256,
}


def secure(
    client: Client,
    endpoints: Sequence[ua.EndpointDescription],
    config: OpcuaSourceConfig,
    state_dir: Path,
) -> Path | None:
    """Set a client's security and login, and return its certificate's path. Blocks on files."""
    endpoint = _choose(endpoints, config)
    _set_login(client, endpoint, config)
    if config.mode == "none":
        return None
    # First, so that the certificate is there to hand over while the server is still a stranger.
    own = certificates.own_identity(state_dir, config.certificate, config.private_key)
    theirs = certificates.first_certificate(endpoint.ServerCertificate or b"")
    if distrust := certificates.TrustList(state_dir, "servers", config.trust).distrust(theirs):
        raise LinkError(f"the server's certificate {distrust.cause}", distrust.fix)
    policy = _POLICIES[_policy_name(endpoint)]
    client.application_uri = certificates.application_uri(own.certificate)
    client.security_policy = policy(theirs, own.certificate, own.key, endpoint.SecurityMode)
    client.uaclient.set_security(client.security_policy)
    return own.path


def _policy_name(endpoint: ua.EndpointDescription) -> str:
    return str(endpoint.SecurityPolicyUri).rpartition("#")[2]


def _choose(
    endpoints: Sequence[ua.EndpointDescription], config: OpcuaSourceConfig
) -> ua.EndpointDescription:
    offered = {
        (mode, _policy_name(endpoint)): endpoint
        for endpoint in endpoints
        for mode, code in _MODES.items()
        if endpoint.SecurityMode == code and str(endpoint.EndpointUrl).startswith("opc.tcp")
    }
    secured = [config.policy] if config.policy else list(_POLICIES)
    for policy in ["None"] if config.mode == "none" else secured:
        if (config.mode, policy) in offered:
            return offered[config.mode, policy]
    choices = [
        f'security = "{mode}"' + (f' with policy = "{policy}"' if config.policy else "")
        for mode in reversed(_MODES)
        for policy in _POLICIES
        if (mode, policy) in offered
    ] + ['security = "none"'] * (("none", "None") in offered)
    wanted = f'security = "{config.mode}"' + (f" with {config.policy}" if config.policy else "")
    fix = f"write {' or '.join(dict.fromkeys(choices))}"
    raise LinkError(
        f"the server does not offer {wanted}",
        fix if choices else "enable Basic256Sha256 or an Aes policy on it",
    )


def _set_login(client: Client, endpoint: ua.EndpointDescription, config: OpcuaSourceConfig) -> None:
    kind = ua.UserTokenType.Anonymous
    if config.username is not None and config.password is not None:
        kind = ua.UserTokenType.UserName
        client.set_user(config.username)
        client.set_password(config.password.reveal())
    elif config.user_certificate is not None and config.user_private_key is not None:
        kind = ua.UserTokenType.Certificate
        user = certificates.load_identity(config.user_certificate, config.user_private_key)
        client.user_certificate, client.user_private_key = user.certificate, user.key
    fixes = {
        ua.UserTokenType.UserName: "give username and password",
        ua.UserTokenType.Certificate: "give user_certificate and user_private_key",
        ua.UserTokenType.Anonymous: "give no login",
    }
    accepted = {token.TokenType for token in endpoint.UserIdentityTokens or ()}
    if accepted and kind not in accepted:
        anonymous = kind == ua.UserTokenType.Anonymous
        raise LinkError(
            "the server needs a login" if anonymous else "the server takes another kind of login",
            " or ".join(fix for other, fix in fixes.items() if other in accepted),
        )
