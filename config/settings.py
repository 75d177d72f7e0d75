"""Settings, all from the environment. docs/running.md lists the variables."""

import os
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

import dj_database_url
import django_stubs_ext

from config import home
from config.discovery import APPS
from config.server import postgres

django_stubs_ext.monkeypatch()

BASE_DIR = Path(__file__).resolve().parent.parent
HEADROOM_HOME = home.folder()
SECRET_KEY = os.environ.get("HEADROOM_SECRET_KEY", "")
DEBUG = False

_public = urlsplit(os.environ.get("HEADROOM_URL", ""))
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *os.environ.get("HEADROOM_ALLOWED_HOSTS", "").split(",")]
if _public.hostname:
    ALLOWED_HOSTS.append(_public.hostname)
    CSRF_TRUSTED_ORIGINS = [f"{_public.scheme}://{_public.netloc}"]
if _public.scheme == "https":
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
ALLAUTH_TRUSTED_PROXY_COUNT = int(os.environ.get("HEADROOM_PROXIES") or _public.scheme == "https")
METRICS_TOKEN = os.environ.get("HEADROOM_METRICS_TOKEN", "")
LOCK_WAIT_SECONDS = int(os.environ.get("HEADROOM_LOCK_WAIT_SECONDS") or 3)
CSRF_FAILURE_VIEW = "config.failures.stale_form"
CONTENT_SECURITY_POLICY = (
    "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; frame-ancestors 'none'"
)

INSTALLED_APPS = [
    "config",
    *APPS,
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.postgres",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django.forms",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.socialaccount",
    "django_filters",
    "django_htmx",
    "django_tables2",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "pgtrigger",
    "rest_framework",
]
MIDDLEWARE = [
    "config.middleware.identify",
    "config.middleware.probes",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "config.middleware.protect",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "accounts.middleware.SignInRequired",
    "config.middleware.BriefWaits",
    "controls.views.lender_links.carry_lender",
]
ROOT_URLCONF = "config.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [BASE_DIR / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
        },
    }
]
FORM_RENDERER = "django.forms.renderers.TemplatesSetting"

AUTH_USER_MODEL = "controls.User"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
]
LOGIN_URL = LOGOUT_REDIRECT_URL = "account_login"
LOGIN_REDIRECT_URL = "/"
SESSION_COOKIE_AGE = 60 * int(os.environ.get("HEADROOM_IDLE_MINUTES") or 30)
SESSION_EXPIRE_AT_BROWSER_CLOSE = True
ACCOUNT_ADAPTER = "accounts.adapters.AccountAdapter"
ACCOUNT_EMAIL_VERIFICATION = "none"
ACCOUNT_FORMS = {"login": "accounts.forms.SignInForm", "change_password": "accounts.forms.PasswordForm"}
ACCOUNT_SESSION_REMEMBER = False
ACCOUNT_SIGNUP_FIELDS = ["username*", "password1*"]
# A whole office may share one IP address, so the tight limit is on each username.
ACCOUNT_RATE_LIMITS = {"login": "120/m/ip", "login_failed": "30/m/ip,5/5m/key"}
MFA_ADAPTER = "accounts.adapters.TwoStepAdapter"
MFA_ALLOW_UNVERIFIED_EMAIL = MFA_RECOVERY_CODES_SHOW_ONCE = True
MFA_TOTP_ISSUER = "Headroom"
MFA_TOTP_TOLERANCE = 1
# Rate-limit counts are kept in the database, so all web processes share them and losing Redis does not reset them.
CACHES = {
    "default": {
        "BACKEND": "django.core.cache.backends.db.DatabaseCache",
        "LOCATION": "accounts_cache",
        "OPTIONS": {"MAX_ENTRIES": 100_000},
    }
}

OIDC_ISSUER = os.environ.get("HEADROOM_OIDC_ISSUER", "").rstrip("/")
OIDC_NAME = os.environ.get("HEADROOM_OIDC_NAME") or "your company account"
OIDC_USERNAME_CLAIM = os.environ.get("HEADROOM_OIDC_USERNAME_CLAIM") or "preferred_username"
if OIDC_ISSUER:
    INSTALLED_APPS += ["allauth.socialaccount.providers.openid_connect"]
    SOCIALACCOUNT_ADAPTER = "accounts.oidc.Adapter"
    _provider = {
        "provider_id": "sso",
        "name": OIDC_NAME,
        "client_id": os.environ.get("HEADROOM_OIDC_CLIENT_ID", ""),
        "secret": os.environ.get("HEADROOM_OIDC_CLIENT_SECRET", ""),
        "settings": {"server_url": OIDC_ISSUER, "oauth_pkce_enabled": True},
    }
    SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APPS": [_provider]}}
else:
    # Browsers would apply this to the redirect that takes a sign-in to the identity provider.
    CONTENT_SECURITY_POLICY += "; form-action 'self'"

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["accounts.api.authentication.BearerToken"],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_PARSER_CLASSES": ["controls.api.fields.ExactJSONParser"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_SCHEMA_CLASS": "controls.api.schema.RouteSchema",
    "DEFAULT_METADATA_CLASS": None,
    "EXCEPTION_HANDLER": "controls.api.errors.answer",
    "TEST_REQUEST_DEFAULT_FORMAT": "json",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Headroom",
    "DESCRIPTION": "Exposure limits: positions, checks, holds and the book. Money is a string of rupees.",
    "VERSION": "1",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "COMPONENT_SPLIT_REQUEST": True,
    # Each choice is listed where it is used: many tables have a `kind` or a `status` of their own.
    "POSTPROCESSING_HOOKS": [],
}

PUBLIC_URL = os.environ.get("HEADROOM_URL", "").rstrip("/")
EMAIL_HOST = os.environ.get("HEADROOM_SMTP_HOST", "")
_security = os.environ.get("HEADROOM_SMTP_SECURITY") or "starttls"
EMAIL_USE_TLS, EMAIL_USE_SSL = _security == "starttls", _security == "tls"
EMAIL_PORT = int(os.environ.get("HEADROOM_SMTP_PORT") or {"tls": 465, "none": 25}.get(_security, 587))
EMAIL_HOST_USER = os.environ.get("HEADROOM_SMTP_USER", "")
EMAIL_HOST_PASSWORD = os.environ.get("HEADROOM_SMTP_PASSWORD", "")
DEFAULT_FROM_EMAIL = os.environ.get("HEADROOM_MAIL_FROM") or f"headroom@{_public.hostname or 'localhost'}"

LANGUAGE_CODE = "en-gb"
TIME_ZONE = "Asia/Kolkata"
USE_TZ = True

STATIC_URL = "/static/"
# Served from where the packages keep them, so that installing needs no collect step.
WHITENOISE_USE_FINDERS = True
MEDIA_ROOT = HEADROOM_HOME / "uploads"
FILE_UPLOAD_PERMISSIONS = 0o600

_database: dict[str, Any]
if os.environ.get("DATABASE_URL"):
    _database = dict(dj_database_url.config())
else:
    _database = {
        "ENGINE": "django.db.backends.postgresql",
        "HOST": postgres.Cluster(HEADROOM_HOME).host,
        "PORT": 5432,
        "NAME": postgres.DATABASE,
        "USER": postgres.USER,
    }
_database |= {"CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}
_database["OPTIONS"] = {"connect_timeout": 3, "tcp_user_timeout": 10_000} | _database.get("OPTIONS", {})
DATABASES = {"default": _database}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

# The broker is disposable: a sweep finds whatever a lost message missed. So a publisher gives up at once.
CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any]
if os.environ.get("REDIS_URL"):
    CELERY_BROKER_URL = os.environ["REDIS_URL"]
    _broker = urlsplit(CELERY_BROKER_URL)
    if _broker.scheme == "rediss":
        # Kombu would accept any certificate. An operator's own options in the address still stand.
        _tls = {"ssl_cert_reqs": "required", "ssl_check_hostname": "true"} | dict(parse_qsl(_broker.query))
        if "none" in _tls["ssl_cert_reqs"].lower():
            _tls["ssl_check_hostname"] = "false"
        CELERY_BROKER_URL = _broker._replace(query=urlencode(_tls)).geturl()
    CELERY_BROKER_TRANSPORT_OPTIONS = {"max_retries": 0, "socket_connect_timeout": 1, "socket_timeout": 5}
else:
    CELERY_BROKER_URL = "filesystem://localhost"
    CELERY_BROKER_TRANSPORT = "config.broker:Transport"
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "polling_interval": 0.05,
        **dict.fromkeys(("data_folder_in", "data_folder_out", "control_folder"), str(HEADROOM_HOME / "queue")),
    }
CELERY_TASK_PUBLISH_RETRY = False
CELERY_TASK_IGNORE_RESULT = True
# Otherwise Celery connects afresh for each task, which takes twice as long as a small task does.
CELERY_DB_REUSE_MAX = 1000
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_BEAT_SCHEDULER = "celery.beat:Scheduler"
CELERY_TIMEZONE = TIME_ZONE

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"()": "config.logs.JsonFormatter"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "django": {"handlers": [], "level": "ERROR"},
        "headroom": {"level": (os.environ.get("HEADROOM_LOG_LEVEL") or "INFO").upper()},
    },
}
