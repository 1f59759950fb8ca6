# make gallery [ONLY="NAME..."] draws the pictures of docs/gallery.md anew.
gallery: $(BUILD)/mora
	@scripts/install-packages pngquant
	@BUILD=$(BUILD) scripts/gallery $(ONLY)

.PHONY: gallery
