const reference = document.getElementById("reference");
// With a validator address, Swagger UI would send the schema's address to an outside service.
SwaggerUIBundle({ url: reference.dataset.schema, domNode: reference, validatorUrl: null, defaultModelsExpandDepth: 0 });
