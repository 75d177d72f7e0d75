"""What happens to the sample lenders once their books are loaded. `demo.stage.build` finds each module here."""
