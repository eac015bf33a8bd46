"""Messages to webhooks, chat, pagers and email, sent until they are taken."""
