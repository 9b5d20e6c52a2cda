#!/bin/sh
# Redraws moscow.png. The roads are © OpenStreetMap contributors (ODbL), converted from
# anvaka/ngraph.path.demo. They are not in the repository: run this in the folder that has them.
set -e
gpusketch build moscow.gr.gz --pick 1500,200,25 --stretch 1.5 -o moscow.parquet
gpusketch plot moscow.gr.gz moscow.parquet --coords moscow.co.gz -o moscow.png --title "" \
    --credit "Moscow, 450,919 road segments, at stretch 1.5. Data © OpenStreetMap contributors, ODbL"
# Fewer colours make the file smaller.
python -c "from PIL import Image; Image.open('moscow.png').convert('RGB').quantize(32, 2).save('moscow.png', optimize=True)"
