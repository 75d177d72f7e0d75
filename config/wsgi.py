from django.core.handlers.wsgi import WSGIHandler

from config.runtime import configure

configure()
application = WSGIHandler()
