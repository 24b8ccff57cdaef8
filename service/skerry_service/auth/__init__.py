"""Who may call: tokens, the sign-in cookie, and the defences against other web sites."""
