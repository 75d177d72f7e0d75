"""What a file may have left unread or contradicted."""
