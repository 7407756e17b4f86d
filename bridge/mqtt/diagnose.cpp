#include "bridge/mqtt/diagnose.h"

#include <fmt/core.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <poll.h>

#include <memory>

namespace meterbridge::mqtt {
namespace {

std::string tls_error_text() {
    const char* reason = ERR_reason_error_string(ERR_peek_error());
    return reason ? reason : "the connection was closed";
}

/// Loads the CA certificates, and the client certificate if there is one. Returns a message if that fails.
std::optional<std::string> load_certificates(SSL_CTX* context, const config::TlsSettings& tls) {
    if (tls.ca_file.empty()) {
        SSL_CTX_set_default_verify_paths(context);
    } else if (SSL_CTX_load_verify_locations(context, tls.ca_file.c_str(), nullptr) != 1) {
        return fmt::format("{} holds no certificate; set mqtt.tls.ca_file to the CA's certificate in PEM form",
                           tls.ca_file);
    }
    if (tls.cert_file.empty()) return std::nullopt;
    SSL_CTX_set_default_passwd_cb(context, [](char*, int, int, void*) { return 0; });  // never ask for a passphrase
    const auto& key = tls.key_file.empty() ? tls.cert_file : tls.key_file;
    if (SSL_CTX_use_certificate_chain_file(context, tls.cert_file.c_str()) == 1 &&
        SSL_CTX_use_PrivateKey_file(context, key.c_str(), SSL_FILETYPE_PEM) == 1) {
        return std::nullopt;
    }
    return fmt::format(
        "the client certificate or its key cannot be used ({}); set mqtt.tls.cert_file and key_file to a matching pair "
        "in PEM form, without a passphrase",
        tls_error_text());
}

enum class TlsOutcome { done, failed, still_waiting };

/// Repeats an OpenSSL call on a non-blocking socket until it succeeds or fails. Returns `still_waiting` if `deadline`
/// passes or `stop` is raised first.
template <class Operation>
TlsOutcome run_tls_operation(SSL* ssl, Instant deadline, const Flag& stop, Operation operation) {
    for (int result = operation(); result <= 0; result = operation()) {
        const int want = SSL_get_error(ssl, result);
        if (want != SSL_ERROR_WANT_READ && want != SSL_ERROR_WANT_WRITE) return TlsOutcome::failed;
        const auto waited = wait_for(SSL_get_fd(ssl), want == SSL_ERROR_WANT_READ ? POLLIN : POLLOUT, deadline, &stop);
        if (waited != WaitResult::ready) return TlsOutcome::still_waiting;
    }
    return TlsOutcome::done;
}

std::string explain_certificate(long verify_result, const std::string& host) {
    if (verify_result == X509_V_ERR_HOSTNAME_MISMATCH || verify_result == X509_V_ERR_IP_ADDRESS_MISMATCH) {
        return fmt::format(
            "its certificate is not for the host name {}; put the name that it was issued for in mqtt.url", host);
    }
    const bool wrong_date =
        verify_result == X509_V_ERR_CERT_HAS_EXPIRED || verify_result == X509_V_ERR_CERT_NOT_YET_VALID;
    return fmt::format(
        "its certificate is not trusted ({}); {}", X509_verify_cert_error_string(verify_result),
        wrong_date ? "renew it, or set this machine's clock" : "set mqtt.tls.ca_file to the CA that signed it");
}

}  // namespace

std::optional<std::string> diagnose_connection(const config::BrokerUrl& url, const config::TlsSettings& tls,
                                               const Flag& stop) {
    const auto socket = connect_tcp(url.endpoint, steady_now() + 3s, &stop);
    if (!socket) return socket.error().message + "; check that the broker is running, and mqtt.url";
    if (!url.tls) return std::nullopt;
    ERR_clear_error();
    const std::unique_ptr<SSL_CTX, decltype(&SSL_CTX_free)> context(SSL_CTX_new(TLS_client_method()), SSL_CTX_free);
    if (auto problem = load_certificates(context.get(), tls)) return problem;
    const std::unique_ptr<SSL, decltype(&SSL_free)> ssl(SSL_new(context.get()), SSL_free);
    const auto& host = url.endpoint.host;
    SSL_set_fd(ssl.get(), socket->get());
    SSL_set_verify(ssl.get(), tls.verify ? SSL_VERIFY_PEER : SSL_VERIFY_NONE, nullptr);
    // Check the certificate against the IP address, or against the host name if `host` is not an address.
    if (X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(ssl.get()), host.c_str()) != 1) {
        SSL_set1_host(ssl.get(), host.c_str());
        SSL_set_tlsext_host_name(ssl.get(), host.c_str());
    }
    ERR_clear_error();
    const auto handshake =
        run_tls_operation(ssl.get(), steady_now() + 3s, stop, [&] { return SSL_connect(ssl.get()); });
    if (const long verify_result = SSL_get_verify_result(ssl.get()); tls.verify && verify_result != X509_V_OK)
        return explain_certificate(verify_result, host);
    if (handshake == TlsOutcome::done) {
        // With TLS 1.3, the broker rejects a client certificate only after the handshake, so wait briefly for an alert.
        char byte = 0;
        const auto first_read =
            run_tls_operation(ssl.get(), steady_now() + 300ms, stop, [&] { return SSL_read(ssl.get(), &byte, 1); });
        if (first_read != TlsOutcome::failed) return std::nullopt;
    }
    // OpenSSL reports an alert from the peer as a reason code above this offset.
    const bool broker_sent_alert = ERR_GET_REASON(ERR_peek_error()) > SSL_AD_REASON_OFFSET;
    if (handshake == TlsOutcome::done || broker_sent_alert) {
        return fmt::format("it {} ({}); set mqtt.tls.cert_file and key_file to a certificate that it trusts",
                           tls.cert_file.empty() ? "wants a client certificate" : "refuses the client certificate",
                           tls_error_text());
    }
    return fmt::format("it does not speak TLS on this port ({}); use its TLS port, or {}://", tls_error_text(),
                       url.websocket ? "ws" : "mqtt");
}

}  // namespace meterbridge::mqtt
